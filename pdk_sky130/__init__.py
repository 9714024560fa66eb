"""The sky130 process, and how each tool is run on it."""
