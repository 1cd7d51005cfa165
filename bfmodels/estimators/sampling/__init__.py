"""What both estimators are made of: random points, moves, tempering, and checks of a run."""
