"""Reference values in mpmath, written from the definitions of the laws and not from the package.

Arguments are taken exactly, results are mpf, and mpmath's global precision is left as it was.
"""
