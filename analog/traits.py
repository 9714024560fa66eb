"""The first release's path to `amplifiers/hints.py`."""

from neuro130.analog.amplifiers.hints import Clock, Loop, SimulationHints

Traits = SimulationHints
__all__ = ["Clock", "Loop", "Traits"]
