"""Quick figures of a chip that has not been drawn."""
