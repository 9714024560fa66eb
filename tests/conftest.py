import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Recordings and reference values, which are not part of the project."""
    folder = os.environ.get("NEURO130_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("NEURO130_SHARED does not name the folder of recordings and reference values")
    return Path(folder)
