"""Play recordings through a model of the chip, and measure what it delivers."""
