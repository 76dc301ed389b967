"""Risk through time: each month end's, what changed it, the return, and the model's record."""
