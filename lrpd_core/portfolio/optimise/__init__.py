"""The best portfolio within a mandate: objective terms and limits, added up and solved."""
