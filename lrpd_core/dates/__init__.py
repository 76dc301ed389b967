"""What the readers and the checks both know of dates: their spacing, and trading days."""
