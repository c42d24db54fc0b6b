"""The report of `taguchi`, `figure6` and `analyze`."""
