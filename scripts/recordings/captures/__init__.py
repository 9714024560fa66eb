"""Turn a captured serial stream into recordings, and account for every frame."""
