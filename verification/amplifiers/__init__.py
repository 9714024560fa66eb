"""What sets each amplifier topology apart: its modes, its limits, its paper and its own benches."""
