"""A Dataset in, a RiskModel out."""
