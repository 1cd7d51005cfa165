"""Checks of the library against published numbers and known answers: `python -m validation`."""
