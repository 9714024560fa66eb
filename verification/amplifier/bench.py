"""The first release's path."""

from neuro130.verification.amplifiers.bench import *  # noqa: F403
