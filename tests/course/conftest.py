import importlib

import pytest

from .lessons import COURSE


@pytest.fixture
def marking(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(COURSE)
    monkeypatch.chdir(tmp_path)
    return importlib.import_module("tutor.marking")
