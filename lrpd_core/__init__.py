"""Low-rank-plus-diagonal risk models."""
