"""The `folded_cascode` amplifier's default spec and testbench."""
