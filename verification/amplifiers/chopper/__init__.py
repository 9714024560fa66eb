"""The `chopper` amplifier's benches. Each has the clock running: frozen, it is no amplifier."""
