"""Measurements of speed and fidelity, which the docs quote."""
