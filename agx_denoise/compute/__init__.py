"""How pixel maths is run: compilation, vectors, tiles and threads. Nothing here knows a method."""
