"""Solvers behind one contract. None of them reads a known optimum."""
