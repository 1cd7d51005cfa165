"""What the routes are made of: their task and result, random points, tempering, and checks."""
