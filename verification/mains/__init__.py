"""Mains hum, the driven ground, and crosstalk through the shared reference."""
