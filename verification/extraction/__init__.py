"""Parasitics of a drawn block, on the names of its schematic."""

from neuro130.verification.extraction.blocks import extract, neighbour_coupling

__all__ = ["extract", "neighbour_coupling"]
