"""`analyze`: an experiment that was run elsewhere."""
