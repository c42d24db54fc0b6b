"""`compare`: several algorithms on many cases, whether they are run here or were elsewhere."""
