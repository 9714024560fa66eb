"""The core in the shuttle's frame: pinout, protection, ties and wires."""
