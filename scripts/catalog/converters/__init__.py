"""The built-in converters. pyproject.toml registers them, as any package would its own."""
