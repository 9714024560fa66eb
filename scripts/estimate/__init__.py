"""`estimate`: what a spec would give, the limits that it would miss, and what would do better."""
