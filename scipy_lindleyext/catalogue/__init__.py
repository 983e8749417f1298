"""The public families. They come after `compose`, which builds some of their limit laws."""
