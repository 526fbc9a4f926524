"""The doctor's commands, typed into each shell that is here. tests/installs has what they mend."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv

import pytest

from bplab.cli import _doctor

NAME = "@jupyter-widgets/jupyterlab-manager"
# What the doctor calls each shell, and the ending and the options with which it runs a script.
POWERSHELL = "PowerShell", ".ps1", "-NoProfile", "-ExecutionPolicy", "Bypass", "-File"
SHELLS = {"pwsh": POWERSHELL}
if os.name == "nt":
    SHELLS |= {"powershell": POWERSHELL, "cmd": ("cmd", ".bat", "/c")}
else:
    SHELLS |= {"sh": ("bash or zsh", ".sh")}


def commands(advice):
    """Each command by the name of its shell, or by "" if it is for all."""
    return dict(re.findall(r"(?m)^(?: {7}In (.*):\n)? {9}(\S.*)", advice))


@pytest.mark.parametrize("folder", ["plain", "Ada O'Neil & $co (old)"])
@pytest.mark.parametrize("shell", SHELLS)
def test_a_remedy_runs_as_typed(shell, folder, tmp_path, monkeypatch):
    if not shutil.which(shell):
        pytest.skip(f"there is no {shell} on PATH")
    venv.create(tmp_path / folder, symlinks=os.name != "nt")
    python = tmp_path / folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    (stand_in := tmp_path / "jupyterlab").mkdir()
    (stand_in / "labextensions.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    disabled = {"disabledExtensions": {NAME: True}}
    monkeypatch.setattr("jupyterlab_server.config.get_static_page_config", lambda level: disabled)
    monkeypatch.setattr(sys, "executable", str(python))
    found = commands(_doctor._widgets())

    name, ending, *options = SHELLS[shell]
    (script := tmp_path / f"typed{ending}").write_text(found.get(name) or found[""], "utf-8")
    said = subprocess.check_output([shell, *options, script.name], cwd=tmp_path)
    assert json.loads(said) == ["enable", NAME]


@pytest.mark.parametrize(
    ("python", "expected"),
    [
        ("/opt/env/bin/python3.11", {"": "/opt/env/bin/python3.11"}),
        (
            "/O’Neil/python",
            {"PowerShell": "& '/O’’Neil/python'", "bash or zsh": "'/O’Neil/python'"},
        ),
        (
            r"C:\My Work\python.exe",
            {
                "PowerShell": r"& 'C:\My Work\python.exe'",
                "cmd": r'"C:\My Work\python.exe"',
                "bash or zsh": r"'C:\My Work\python.exe'",
            },
        ),
    ],
)
def test_each_shell_gets_its_own_quotes(python, expected, monkeypatch):
    monkeypatch.setattr(sys, "executable", python)
    typed = {shell: f"{program} -m bplab lab" for shell, program in expected.items()}
    assert commands(_doctor._command("bplab lab")) == typed


@pytest.mark.parametrize("name", ["jupyter_server_config.json", "jupyter_server_config.d/a.json"])
def test_the_file_that_turns_the_server_part_off_is_named(name, tmp_path, monkeypatch):
    monkeypatch.setattr("jupyter_core.paths.jupyter_config_path", lambda: [str(tmp_path)])
    assert "Install bplab again" in _doctor._server()
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_text('{"ServerApp": {"jpserver_extensions": {"bplab._lab.server": false}}}')
    assert f"In {path}, set" in _doctor._server()
    path.write_text(path.read_text().replace("false", "true"))
    assert _doctor._server() == ""
