"""`taguchi`, `figure6` and `design`."""
