import numpy as np
import pytest
from experimenting import live_kernel
from hypothesis import settings
from releases import RELEASES, unpack

from tools import shared_runs

# A picture that no test looks at is still drawn, but with a sixth of the pixels.
RESOLUTION, COARSE = "bplab._drawing.picture.PIXELS_PER_INCH", 40

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def kernel():
    """Runs code as a student's kernel does. The tests share it, since its imports take seconds."""
    with live_kernel() as run:
        assert not run(shared_runs.INSTALL)
        assert not run(f"import bplab._drawing.picture; {RESOLUTION} = {COARSE}")
        yield run


@pytest.fixture
def shared_calls(monkeypatch):
    """For tests that fit the same counts again and again, and do not patch the library."""
    shared_runs.install(monkeypatch.setattr)


@pytest.fixture
def coarse_pictures(monkeypatch):
    monkeypatch.setattr(RESOLUTION, COARSE)


@pytest.fixture(scope="session", params=RELEASES)
def released(request, tmp_path_factory):
    """The files of each release in turn, in a folder that is named after its commit."""
    folder = tmp_path_factory.getbasetemp() / "releases" / request.param
    return folder if folder.exists() else unpack(request.param, folder)
