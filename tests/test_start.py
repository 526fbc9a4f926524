"""start.py, with its subprocesses replaced by a recorder. CI runs the real thing."""

import importlib.util
import shutil
import tomllib

import pytest
from packaging.requirements import Requirement
from support import ROOT


@pytest.fixture
def start(tmp_path, monkeypatch):
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("start_copy", tmp_path / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.pip = [], lambda: 0

    def call(command, **_):
        module.calls.append(command[2])
        if command[2] == "pip":
            return module.pip()
        module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        module.PYTHON.touch()
        return 0

    monkeypatch.setattr(module.subprocess, "call", call)
    module.run = lambda arguments: module.calls.append(arguments) or 7
    return module


def steps(start, *arguments):
    start.calls.clear()
    start.main(list(arguments or ["setup"]))
    return start.calls


def edit(path, old, new):
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_it_installs_once_and_again_only_for_new_requirements(start):
    assert steps(start) == ["venv", "pip"]
    assert steps(start) == []
    edit(start.ROOT / "pyproject.toml", "line-length = 100", "line-length = 90")
    assert steps(start) == []
    edit(start.ROOT / "pyproject.toml", '"tqdm>=', '"tqdm>=0')
    assert steps(start) == ["pip"]
    edit(start.ROOT / "constraints.txt", "tqdm==", "tqdm==0")
    assert steps(start) == ["pip"]


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(("pip", "message"), [(lambda: 1, "failed"), (interrupt, "Interrupted")])
def test_an_unfinished_install_is_made_afresh(start, pip, message):
    steps(start)
    edit(start.ROOT / "constraints.txt", "tqdm==", "tqdm==0")
    start.pip = pip
    with pytest.raises(SystemExit, match=message):
        steps(start)
    start.pip = lambda: 0
    assert steps(start) == ["venv", "pip"]


def test_a_moved_or_orphaned_environment_is_made_afresh(start):
    steps(start)
    edit(start.STAMP, str(start.ROOT), "elsewhere")
    assert steps(start) == ["venv", "pip"]
    start.PYTHON.unlink()
    assert steps(start) == ["venv", "pip"]


def test_options_and_the_exit_status_pass_through(start):
    assert start.main(["test", "-k", "x"]) == 7
    assert (start.calls[-1][0], start.calls[-1][-2:]) == ("pytest", ["-k", "x"])
    (lab,) = steps(start, "--no-browser")
    assert (lab[0], lab[-1]) == ("jupyterlab", "--no-browser")
    assert (ROOT / start.FIRST_PAGE).is_file()
    with pytest.raises(SystemExit, match="no command 'tset'"):
        steps(start, "tset")
    assert start.calls == []


def test_every_requirement_has_a_pin_that_satisfies_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split(" ;")[0].split("==") for line in lines if not line.startswith("#"))
    for text in project["dependencies"] + project["optional-dependencies"]["dev"]:
        requirement = Requirement(text)
        assert pins[requirement.name] in requirement.specifier
