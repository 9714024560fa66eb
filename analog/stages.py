"""The first release's path to `amplifiers/stages.py`."""

from neuro130.analog.amplifiers.stages import *  # noqa: F403
