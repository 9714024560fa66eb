"""The placement plan of each analog block."""
