"""A fit, as the user gets it."""
