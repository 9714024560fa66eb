"""Judges: DRC, LVS, timing, extraction, benches and the chip's model."""
