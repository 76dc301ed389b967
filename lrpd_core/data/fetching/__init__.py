"""The parts of a download: the batch, the connection, and what is wrong with a reply."""
