"""Benches of the whole digital core, through its pins alone. They run on gates too."""
