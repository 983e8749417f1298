"""Relations that hold whatever the right answer is, tried on drawn models through the public API.

`cases` draws a model and its data, `rows` builds the data, `checks` holds the relations, and
`trial` runs one. The long run is `benchmarks.relations`.
"""
