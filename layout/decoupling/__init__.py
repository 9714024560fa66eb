"""Capacitors between each supply and its ground, in whatever space a layout leaves free."""
