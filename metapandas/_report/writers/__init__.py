"""Blocks as a file of each format."""
