"""Matrix in, Fit out; one algorithm a file."""
