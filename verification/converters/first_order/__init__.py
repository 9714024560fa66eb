"""The first-order converter's limits, testbench and behavioural model."""
