"""Play recordings through a model of the chip, and decode captures of the real one."""
