"""How good a model is on periods that it has not seen."""
