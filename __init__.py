"""A generator for a multi-channel neural recording chip in sky130."""
