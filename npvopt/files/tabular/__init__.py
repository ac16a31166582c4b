"""Tables as people make them, read into rows of values."""
