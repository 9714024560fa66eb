"""Parametric cells: transistors, resistors, capacitors, guard rings and vias."""
