"""Intervals from the likelihood."""
