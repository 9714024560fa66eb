"""The `telescopic` amplifier's default spec and testbench."""
