"""Turns a flat analog circuit and a light plan into a placed and routed block."""
