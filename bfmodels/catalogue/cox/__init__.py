"""Cox's regression: hazard ratios with no law of life."""
