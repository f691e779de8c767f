"""Nested random effects and cluster-robust inference, for one analysis at a time.

Here the effects run along the last axis of every array, so a design has a row per coefficient.
"""
