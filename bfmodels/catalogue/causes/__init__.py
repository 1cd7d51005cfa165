"""Failures with several causes, each under a law of its own."""
