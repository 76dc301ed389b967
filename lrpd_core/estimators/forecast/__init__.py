"""The model built to forecast risk."""
