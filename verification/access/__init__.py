"""Checks of test access, and the constants that a host needs for it."""
