"""From a report to a decision: limits, scenarios and trades to try."""
