"""irace's files, read into a design. R is not needed, and nothing in them is run."""
