"""The built-in amplifiers. pyproject.toml registers them, as any package would its own."""
