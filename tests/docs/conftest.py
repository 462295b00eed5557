import sys

import pytest

from dynamics import registry


@pytest.fixture(autouse=True)
def fresh_start(tmp_path, monkeypatch):
    """Examples write into the working folder, and plug-ins register models."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", {})
    monkeypatch.setattr(sys, "path", sys.path.copy())
