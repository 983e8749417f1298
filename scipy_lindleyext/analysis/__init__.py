"""Tests of fit, comparison, simulation studies and reliability measures."""
