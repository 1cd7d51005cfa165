"""The laws of life that the studies can compare, and the class from which to declare more."""
