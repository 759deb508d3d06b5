from pathlib import Path

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public grid and weather files beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("the public grid and weather files are not in ../shared")
    return SHARED
