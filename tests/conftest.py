import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def lab_data():
    """The folder that holds other laboratories' files, in measured/ and formats/."""
    folder = os.environ.get("FITRO_LAB_DATA")
    if not folder:
        pytest.skip("FITRO_LAB_DATA is not set")
    return Path(folder)
