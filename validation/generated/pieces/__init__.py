"""Small models with known evidence. Each takes `Choices` and returns a `Piece`."""
