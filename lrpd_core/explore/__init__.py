"""Error curves and cluster maps, and their cache, for the dashboard."""
