"""What each shuttle asks of the framed chip."""
