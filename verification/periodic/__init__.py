"""Small-signal and noise analysis of a circuit whose clock runs, which ngspice lacks."""
