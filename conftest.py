"""Settings for all the tests, the notebooks included."""

import os

import pytest

pytest_plugins = ["tools.other_versions", "tools.rerun"]
pytest.register_assert_rewrite("experimenting")

# On a slow machine a progress bar would appear, and nbval would take it for a changed output.
os.environ["TQDM_DISABLE"] = "1"
# A folded check that fails must raise, as it does not for a student.
os.environ["BPLAB_STRICT"] = "1"
# The tests run in parallel already, and threads within each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_xdist_auto_num_workers() -> int:
    """One more than the cores, since a test often waits for a kernel, a browser or the disk."""
    return (os.cpu_count() or 1) + 1


def pytest_itemcollected(item: pytest.Item) -> None:
    """The quick tests leave out the notebooks."""
    if item.path.suffix == ".ipynb":
        item.add_marker(pytest.mark.slow)
