"""What the shuttle asks of the framed chip, and the project that is submitted."""
