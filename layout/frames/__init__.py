"""The frames that a core can be placed in, one for each shuttle."""
