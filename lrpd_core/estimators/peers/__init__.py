"""The estimators that ours are measured against."""
