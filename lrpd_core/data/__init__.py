"""Tables or tickers in, a checked Dataset out."""
