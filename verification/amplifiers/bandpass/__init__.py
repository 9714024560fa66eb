"""The `bandpass` amplifier's default spec and testbench."""
