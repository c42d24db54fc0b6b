"""Tune stochastic optimisers with Taguchi studies."""
