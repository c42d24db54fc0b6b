"""Runs lists of trials and keeps their results. It knows no job shop."""
