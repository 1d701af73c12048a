import pytest

from polarbench.testing import checklist


@pytest.fixture
def in_this_process(monkeypatch):
    """As for a class that cannot travel. It saves a second for each component."""
    monkeypatch.setattr(checklist, "_packed", lambda session: None)
