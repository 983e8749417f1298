"""Numerical tools that know nothing of distributions.

Code here and in `laws` lets infinities and NaN arise and then repairs them, so public entry points
call it under `arrays.quiet`.
"""
