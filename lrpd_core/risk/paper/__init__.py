"""The experiments of Yeon and Anitescu, *Beyond Low Rank*: parameters in, tables and claims out."""
