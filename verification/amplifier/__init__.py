"""Benches and judges for an amplifier on its real bias."""
