"""Solvers that can prove a makespan optimal."""
