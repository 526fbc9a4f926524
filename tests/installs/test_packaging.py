"""bplab away from its checkout: from a wheel, from git, with conda and on Binder."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import requires, version
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from support import ROOT

from bplab.course import CHAPTERS
from tools.other_versions import PACKAGES, stored_versions

pytestmark = pytest.mark.slow
CONDA = shutil.which("micromamba") or shutil.which("conda")
VARIABLES = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
VARIABLES |= {"PIP_COMPILE": "0"}  # few of the modules will ever be imported
RUN = """
import sys, nbclient, nbformat, bplab
assert bplab.__file__.startswith(sys.prefix)
nbclient.execute(nbformat.read("course/notebooks/00_galton_watson.ipynb", as_version=4))
"""


def run(*command, status=0, **options):
    result = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, as a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    who = "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"
    for step in (["init"], ["add", "."], [*who, "commit", "-m", "Test"]):
        run("git", *step, cwd=folder)
    return folder


class Environment:
    """A new environment, used from a folder outside the checkout. It has no Node on its PATH."""

    def __init__(self, folder):
        self.prefix, self.folder, self.bin = folder / "env", folder, folder / "env/bin"
        (tools := folder / "tools").mkdir()
        for name in ("git", "uname", "bash", "mkdir"):
            (tools / name).symlink_to(shutil.which(name))
        self.variables = VARIABLES | {
            "PATH": f"{self.bin}{os.pathsep}{tools}",
            "JUPYTER_DATA_DIR": str(folder / "data"),
            "JUPYTER_CONFIG_DIR": str(folder / "config"),
        }

    def run(self, *command, status=0, **variables):
        return run(*command, status=status, cwd=self.folder, env=self.variables | variables)

    def install(self, source):
        """Put this bplab in the place of any other, and return its files with their digests."""
        self.run("pip", "uninstall", "--yes", "bplab")
        assert not list(self.prefix.glob("share/jupyter/labextensions/bplab-course/**/*.*"))
        self.run("pip", "install", "--constraint", ROOT / "constraints.txt", source)
        (record,) = self.prefix.glob("lib/python3.??/site-packages/bplab-*.dist-info/RECORD")
        return {line for line in record.read_text("utf-8").splitlines() if "direct_url" not in line}


@pytest.fixture(scope="module")
def environment(repository, tmp_path_factory):
    """The tests share it, since installing bplab's dependencies is most of their cost.

    It is made from environment.yml if it can be, and is otherwise empty.
    """
    if os.name == "nt":
        pytest.skip("it makes a PATH of symbolic links")
    made = Environment(tmp_path_factory.mktemp("installed"))
    if CONDA:
        options = "--yes", "--quiet", "--prefix", made.prefix, "--file", "environment.yml"
        run(CONDA, "env", "create", *options, cwd=repository, env=VARIABLES)
    else:
        run(sys.executable, "-m", "venv", made.prefix)
    yield made
    shutil.rmtree(made.folder)


@pytest.fixture(scope="module")
def from_git(repository, environment):
    return environment.install(f"git+{repository.as_uri()}")


# This comes first, since the later tests replace the environment's bplab.
@pytest.mark.skipif(not CONDA, reason="there is no micromamba or conda on PATH")
def test_conda_builds_the_environment_and_binder_finishes_it(repository, environment):
    listed = json.loads(environment.run("pip", "list", "--format=json"))
    found = {package["name"].lower(): package for package in listed}
    assert Path(found["bplab"]["editable_project_location"]).samefile(repository)
    assert {name: found[name]["version"] for name in PACKAGES} == stored_versions()
    assert "notebook" in found
    environment.run("pip", "check")
    said = environment.run(repository / "postBuild", HOME=str(environment.folder))
    assert said.count("\nok ") == 4
    settings = json.loads((environment.folder / ".jupyter/jupyter_lab_config.json").read_bytes())
    assert settings["LabApp"]["default_url"] == f"/lab/tree/{CHAPTERS[0].files['chapter']}"


def test_a_git_address_installs_and_runs(from_git, environment):
    environment.run("bplab", "init", "course")
    for name in (name for chapter in CHAPTERS for name in chapter.files.values()):
        assert (environment.folder / "course" / name).read_bytes() == (ROOT / name).read_bytes()
    environment.run("python", "-c", RUN)


def test_the_wheel_installs_the_same_files_and_runs(repository, from_git, environment, tmp_path):
    # By way of the source distribution, which must therefore be whole too.
    run(sys.executable, "-m", "build", "--outdir", tmp_path, repository)
    assert environment.install(next(tmp_path.glob("*.whl"))) == from_git
    assert environment.run("bplab", "doctor").count("\nok ") == 4


def test_the_doctor_finds_faults_and_its_remedies_mend_them(from_git, environment, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    kernel = {"argv": [str(tmp_path / "bin/python")], "display_name": "Other", "language": "python"}
    disabled = {"disabledExtensions": {"@jupyter-widgets/jupyterlab-manager": True}}
    for path, content in {
        environment.prefix / "share/jupyter/kernels/python3/kernel.json": kernel,
        environment.folder / "config/labconfig/page_config.json": disabled,
    }.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)  # conda may have linked it to the copy in its cache
        path.write_text(json.dumps(content))
    # As in an activated environment, whose own settings come before the user's.
    activated = {"JUPYTER_PREFER_ENV_PATH": "1"}
    said = environment.run("bplab", "doctor", status=1, **activated)
    assert "lacks bplab and ipywidgets" in said
    remedies = re.findall(r"(?m)^FAULT .*\n +(.*)", said)
    assert len(remedies) == 2
    for remedy in remedies:
        environment.run("bash", "-c", remedy, **activated)
    assert environment.run("bplab", "doctor", **activated).count("\nok ") == 4


def test_binder_is_in_step_with_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == [f"python={project['requires-python'].removeprefix('>=')}", "pip"]
    assert pip == {"pip": ["--constraint constraints.txt", "--editable .", "notebook"]}
    assert f"/lab/tree/{CHAPTERS[0].files['chapter']}" in (ROOT / "postBuild").read_text()


def test_binder_gets_a_notebook_that_suits_the_pinned_jupyterlab():
    package = Path(pytest.importorskip("repo2docker").__file__).parent
    image = (package / "buildpacks/conda/environment.py-3.11-linux-64.lock").read_text()
    # Each version of notebook is bound to one minor version of JupyterLab.
    assert re.search(r"/notebook-7\.", image)
    pins = dict(re.findall(r"(?m)^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text()))
    assert pins["notebook"] == version("notebook")
    (needed,) = (r for r in map(Requirement, requires("notebook")) if r.name == "jupyterlab")
    assert pins["jupyterlab"] in needed.specifier


def test_repo2docker_accepts_it(repository):
    pytest.importorskip("repo2docker")
    recipe = run(
        sys.executable,
        "-m",
        "repo2docker",
        "--no-build",
        "--user-id=1000",
        "--user-name=student",
        repository,
    )
    # The repository must be in the image before pip is asked to install it.
    assert re.search(
        r"COPY .* src/ .*env update .*environment\.yml.*RUN \./postBuild", recipe, re.DOTALL
    )
