"""The `autozero` amplifier's default spec and testbench."""
