"""Runs lists of trials and keeps their results, for every kind of study."""
