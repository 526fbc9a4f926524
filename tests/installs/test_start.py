"""start.py, with its subprocesses replaced by a recorder. CI runs the real thing."""

import importlib.util
import shutil
import tomllib
from subprocess import CompletedProcess

import pytest
from packaging.requirements import Requirement
from support import ROOT

from bplab._lab import course_folder
from tools import wheels


@pytest.fixture
def start(tmp_path, monkeypatch):
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("start_copy", tmp_path / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.installs, module.pip = [], [], lambda: ""  # pip returns its complaint

    def call(command, **_):
        module.calls.append(command[2])
        if command[2] == "pip":
            module.installs.append(command)
            complaint = module.pip()
            return CompletedProcess(command, int(bool(complaint)), stderr=complaint)
        module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        module.PYTHON.touch()
        return CompletedProcess(command, 0)

    monkeypatch.setattr(module.subprocess, "run", call)

    def run(arguments, folder=None):
        module.calls.append(arguments)
        module.folder = folder
        return module.preparing if arguments[0] == "bplab._lab.working_folder" else 7

    module.run, module.preparing = run, 0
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


@pytest.mark.parametrize(("pip", "message"), [(lambda: "!", "failed"), (interrupt, "Interrupted")])
def test_an_unfinished_install_is_made_afresh(start, pip, message):
    steps(start)
    edit(start.ROOT / "constraints.txt", "tqdm==", "tqdm==0")
    start.pip = pip
    with pytest.raises(SystemExit, match=message):
        steps(start)
    start.pip = lambda: ""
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
    _, lab = steps(start, "--no-browser")
    assert (lab[0], lab[-1]) == ("jupyterlab", "--no-browser")
    assert (ROOT / start.FIRST_PAGE).is_file()
    with pytest.raises(SystemExit, match="no command 'tset'"):
        steps(start, "tset")
    assert start.calls == []


def test_it_opens_the_working_folder_unless_told_otherwise(start):
    steps(start, "--no-browser")
    assert start.folder == start.ROOT / course_folder.DEFAULT
    for option in ("--in-place", "--notebook-dir=notebooks"):
        (lab,) = steps(start, option)
        assert start.folder == start.ROOT
        assert (option in lab) == (option != "--in-place")
    start.preparing = 1
    assert [call[0] for call in steps(start, "--no-browser")] == ["bplab._lab.working_folder"]


def test_a_student_gets_no_development_tools(start):
    steps(start, "--no-browser")
    steps(start, "test")
    steps(start, "--no-browser")
    assert [pip[pip.index("--editable") + 1] for pip in start.installs] == [".", ".[all]"]


@pytest.mark.parametrize(
    "complaint",
    ["ERROR: ResolutionImpossible: for help", "ERROR: No matching distribution found for numpy"],
)
def test_pins_that_cannot_be_met_give_way_and_it_says_so_each_time(start, complaint, capsys):
    start.pip = iter([complaint, ""]).__next__
    for expected in (["venv", "pip", "pip"], []):
        assert steps(start) == expected
        assert "may differ from the stored" in capsys.readouterr().out
    assert ["constraints.txt" in pip for pip in start.installs] == [True, False]
    edit(start.ROOT / "constraints.txt", "tqdm==", "tqdm==0")
    start.pip = lambda: ""
    assert steps(start) == ["pip"]
    assert "may differ" not in capsys.readouterr().out


def test_a_lost_connection_is_no_reason_to_drop_the_pins(start, capsys):
    start.pip = lambda: "WARNING: Retrying (Retry(total=4))\nERROR: No matching distribution found"
    with pytest.raises(SystemExit, match="failed"):
        steps(start)
    assert len(start.installs) == 1
    assert "Retrying" in capsys.readouterr().err


@pytest.mark.parametrize("python", wheels.PYTHONS)
@pytest.mark.parametrize(
    "machine", ["linux x86_64", "darwin x86_64", "darwin arm64", "win32 AMD64", "win32 ARM64"]
)
def test_every_requirement_has_one_pin_that_satisfies_it(python, machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    there = dict(zip(("sys_platform", "platform_machine"), machine.split(), strict=True))
    there |= {"python_version": python, "python_full_version": f"{python}.0"}
    lines = map(Requirement, (ROOT / "constraints.txt").read_text().splitlines())
    pins = [pin for pin in lines if not pin.marker or pin.marker.evaluate(there)]
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins)
    for text in project["dependencies"] + project["optional-dependencies"]["dev"]:
        requirement = Requirement(text)
        assert versions[requirement.name] in requirement.specifier
