"""The factor model as a value, and the ways to see a covariance matrix."""
