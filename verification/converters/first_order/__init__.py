"""Benches, the behavioural model and the sign-off of the converter."""
