"""Tickers or files in, checked returns out."""
