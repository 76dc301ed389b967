"""Each series' own calendar: how often it has a value, which period that means, and its lags."""
