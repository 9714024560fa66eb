"""Electrical checks on any sky130 layout: what passes DRC and LVS and still would not work."""
