"""The self-adaptive memetic algorithm of Wang, Wang and Zhang (2024), section 3."""
