"""What a study must provide, and what it may."""
