import pytest

from tests.support.ibm_service import Cloud, forbid_network


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    attempts = forbid_network(monkeypatch)
    yield attempts
    assert not attempts


@pytest.fixture
def cloud(tmp_path, monkeypatch, offline):
    monkeypatch.chdir(tmp_path)
    return Cloud(tmp_path / "cloud", monkeypatch)
