"""Returns in, answers out."""
