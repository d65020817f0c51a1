"""Every fixture holds. `tests/harness.py` describes their format; `-k TOPIC/` selects some."""

import pytest

from tests import harness


@pytest.mark.parametrize("path", harness.discover(), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_fixture(path, tmp_path):
    harness.check(path, tmp_path)
