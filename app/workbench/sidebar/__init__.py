"""The choice of data and of model, which all pages share."""
