"""Contact with the outside: scipy's private parts, optional packages, processes and displays."""
