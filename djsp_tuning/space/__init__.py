"""Parameters and the values that they may take."""
