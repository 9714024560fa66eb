"""The first release's path."""

from neuro130.verification.amplifiers.quick import *  # noqa: F403
