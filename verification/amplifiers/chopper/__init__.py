"""The `chopper` amplifier's default spec and testbench."""
