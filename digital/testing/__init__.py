"""The host's side of test access. `driver.Chip` has each call as a method."""
