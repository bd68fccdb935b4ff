import os
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from hypothesis import settings

import forking
from eegbook.support.files import cache_dir

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left with one while the others idle."""
    items.sort(key=lambda item: item.path.name not in ("test_book.py", "test_paper_profile.py"))


@pytest.fixture(scope="session", autouse=True)
def _empty_store(tmp_path_factory):
    """Tests share the user's downloads, but never their stored results, and leave a GPU alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGBOOK_CACHE", str(cache_dir()))
        patch.setenv("EEGBOOK_STORE", str(tmp_path_factory.mktemp("store")))
        patch.setenv("EEGBOOK_DEVICE", "cpu")
        yield


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    """A test that would reach a data host fails first."""
    send = requests.adapters.HTTPAdapter.send

    def guarded(adapter, request, **options):
        if urlsplit(request.url).hostname not in ("127.0.0.1", "localhost"):
            pytest.fail(f"Serve {request.url} from loopback.")
        return send(adapter, request, **options)

    monkeypatch.setattr(requests.adapters.HTTPAdapter, "send", guarded)


@pytest.fixture
def forked_kernels(monkeypatch):
    monkeypatch.setattr("eegbook.publish.build.execute", forking.execute)


@pytest.fixture(scope="session")
def real_data():
    """The folder of a downloaded data set; skips the test where it is absent."""

    def folder(name):
        path = Path(os.environ.get("EEGBOOK_DATA") or "data").absolute() / name
        if not path.is_dir():
            pytest.skip(f"{name} is not in $EEGBOOK_DATA or data/; see data/README.md")
        return path

    return folder
