"""What each topology's paper reports, by topology and then by mode."""

from neuro130.verification.amplifier.goals import GOALS

PAPERS = {topology: goals.paper for topology, goals in GOALS.items()}
