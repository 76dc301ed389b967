"""The data checks. Each works on whole arrays, and gives one finding for all that it sees."""
