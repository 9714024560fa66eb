"""The output folder: what users get, and nothing of theirs lost."""
