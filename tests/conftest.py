import importlib
import json
import sys

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from lkc_core.cli.main import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    import scipy.linalg  # noqa: F401 (so that its BLAS is limited too)

    with threadpool_limits(1):
        yield


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def own_module(here, monkeypatch):
    """Writes a user's module in the working folder. The next import of any of them is afresh."""
    monkeypatch.syspath_prepend(here)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = set()

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] in names]:
            del sys.modules[name]
        importlib.invalidate_caches()

    def write(name, code):
        (here / f"{name}.py").write_text(code + "\n")
        names.add(name.partition("/")[0])
        forget()

    yield write
    forget()


@pytest.fixture
def cli(capsys, here):
    """`lkc threshold --json`, which returns the summary or checks the expected error."""

    def call(*arguments, error=None):
        status = main(["threshold", *map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        assert status == (2 if error else 0), err
        assert error is None or error in err
        return None if error else json.loads(out)

    return call
