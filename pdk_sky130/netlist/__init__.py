"""Netlists as text: how ours are written, and how other designers' are read."""
