"""The libraries that only some file formats need."""

import importlib.util

from neuro130.pdk_sky130.errors import SetupError


def require_library(name: str, purpose: str) -> None:
    if importlib.util.find_spec(name) is None:
        raise SetupError(
            f"{purpose} needs {name}: install neuro130 with its formats extra, as by"
            " pip install '.[formats]' in its folder"
        )
