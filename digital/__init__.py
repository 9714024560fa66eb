"""Verilog, the register map, synthesis, and the host's driver and decoder."""
