"""Joint laws: the ways of making two or more lifetimes dependent."""
