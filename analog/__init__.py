"""Circuits: typed parameters in, netlist out."""
