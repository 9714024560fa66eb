"""cocotb benches, bus models and proofs of the digital logic."""
