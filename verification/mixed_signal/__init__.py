"""The RTL in closed loop with one channel of transistors."""
