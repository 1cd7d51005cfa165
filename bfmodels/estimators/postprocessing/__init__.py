"""What is made of a model and its draws once its evidence is known."""
