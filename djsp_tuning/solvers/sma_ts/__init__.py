"""sma-ts: a memetic search over factory assignments, with tabu search sequencing each factory."""
