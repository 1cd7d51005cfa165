"""Orders, ratios and spreads of one parameter, from each group's likelihood as a curve in it."""
