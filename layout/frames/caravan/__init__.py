"""The core in the Caravan frame: pinout, protection, ties, wires and the project's files."""
