"""Studies that ask in which region a parameter of one sample lies."""
