"""Answers in, figures and export files out."""
