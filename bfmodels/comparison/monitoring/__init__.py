"""The Bayes factor in the course of a test."""
