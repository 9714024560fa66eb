"""The built-in shuttles. Each is registered in pyproject.toml, as an outside one would be."""
