"""Geometry, from device cells up to the chip."""
