"""The circuit, parameters and simulation hints of each amplifier."""
