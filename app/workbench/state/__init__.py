"""What the dashboard keeps: the workspace, its link and its files, and cached results."""
