"""The univariate families: scipy's interface over the laws, and the catalogue."""
