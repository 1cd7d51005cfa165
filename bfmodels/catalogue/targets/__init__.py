"""Is a life target met? It builds on the family of laws and regressions."""
