"""One module a family: its recipe keys, its Python function, its words and its citations."""
