"""`benchmark`: one bundled solver on many cases."""
