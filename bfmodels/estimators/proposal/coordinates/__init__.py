"""Invertible changes of coordinates, fitted to draws, that make a posterior look more normal."""
