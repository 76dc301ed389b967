"""The parts of a download: the connection, and what is wrong with a reply."""
