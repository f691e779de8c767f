"""Generalised linear mixed models: the exact likelihood of each study's counts."""
