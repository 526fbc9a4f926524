"""`bplab links`, and the launch links of one page."""

from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest
from clones import git, needs_git

from bplab import cli
from bplab.cli._links import page_links
from bplab.course import CHAPTERS
from bplab.errors import InputError


@pytest.mark.parametrize(
    ("address", "binder"),
    [
        ("https://github.com/owner/course", "gh/owner/course/main"),
        ("git@github.com:owner/course.git", "gh/owner/course/main"),
        ("https://gitlab.com/group/sub/course/", "gl/group%2Fsub%2Fcourse/main"),
        (
            "https://git.example.org/course.git",
            "git/https%3A%2F%2Fgit.example.org%2Fcourse.git/main",
        ),
    ],
)
def test_links(address, binder, capsys):
    assert cli.main(["links", address, "--hub", "https://hub.example.org/"]) == 0
    rows = capsys.readouterr().out.split("\n\n")[0].splitlines()[3:]
    for row, chapter in zip(rows, CHAPTERS, strict=True):
        assert (
            f"https://mybinder.org/v2/{binder}?urlpath=lab%2Ftree%2Fnotebooks%2F{chapter.name}"
            in row
        )
        assert "[nbgitpuller](https://hub.example.org/hub/user-redirect/git-pull?" in row
        colab = f"colab.research.google.com/github/owner/course/blob/main/notebooks/{chapter.name}"
        assert (colab in row) == ("Colab" in row) == ("github" in address)


@pytest.mark.parametrize("name", ["course", "course/", "course.git", "course.git/", "my%20course"])
def test_a_hub_opens_the_folder_that_it_cloned(name):
    link = page_links(f"https://example.org/{name}", "exercises/a b.ipynb", ref="v/1", hub="")
    query = dict(parse_qsl(urlsplit(link["hub"]).query))
    # The rule of UIHandler.get in nbgitpuller 1.3. The browser is then sent to urlpath.
    folder = query.get("targetPath", query["repo"].rstrip("/").split("/")[-1])
    assert unquote(query["urlpath"]) == f"lab/tree/{folder}/exercises/a b.ipynb"
    assert query["branch"] == "v/1"


def test_a_page_gets_only_the_links_that_can_work():
    assert list(page_links("https://gitlab.com/a/b", "c.ipynb")) == ["binder"]
    links = page_links("git@github.com:a/b.git", "c.ipynb", hub="https://example.org/hub/")
    assert list(links) == ["binder", "hub", "colab"]
    assert links["hub"].startswith("https://example.org/hub/user-redirect/")
    with pytest.raises(InputError, match="--hub must"):
        page_links("https://github.com/a/b", "c.ipynb", hub="javascript:alert(1)")


def test_colab_is_told_how_to_install(capsys):
    assert cli.main(["links", "git@github.com:a/b.git", "--ref", "v2"]) == 0
    assert "`%pip install --no-deps git+https://github.com/a/b.git@v2`" in capsys.readouterr().out


def test_links_are_written_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (readme := Path("README.md")).write_text("# Mine\n")
    assert cli.main(["links", "https://github.com/first/course", "--write"]) == 0
    readme.write_text(readme.read_text() + "More of mine\n")
    assert cli.main(["links", "https://github.com/second/course", "--write"]) == 0
    text = readme.read_text()
    assert text.startswith("# Mine\n")
    assert text.endswith("More of mine\n")
    assert ("first/" in text, "second/" in text) == (False, True)
    for bad in ("course", "https://me:secret@example.org/a", "https://github.com/a/b/tree/main"):
        assert cli.main(["links", bad, "--write"]) == 2
    assert readme.read_text() == text


COURSE, HUB = "https://github.com/a/b", ["--hub", "https://hub.example.org"]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A clone whose refs are not what their names suggest."""
    git(tmp_path, "init", "--initial-branch=main")
    git(tmp_path, "commit", "--allow-empty", "--message=First")
    for ref in ("tags/autumn", "heads/2027.1", "remotes/origin/v2.0", "tags/both", "heads/both"):
        git(tmp_path, "update-ref", f"refs/{ref}", "HEAD")
    git(tmp_path, "update-ref", "refs/heads/old/autumn", "HEAD")
    monkeypatch.chdir(tmp_path)


@needs_git
@pytest.mark.parametrize("ref", ["autumn", "v0.3.0", "1.0rc1", "ec889d6"])
def test_a_hub_link_needs_a_branch(clone, ref, capsys):
    (readme := Path("README.md")).write_text("# Mine\n")
    assert cli.main(["links", COURSE, "--ref", ref, *HUB, "--write"]) == 2
    assert readme.read_text() == "# Mine\n"
    said = capsys.readouterr().err
    assert "works only once" in said
    assert (f"{ref} is a tag" in said) == (ref == "autumn")
    assert f"`git branch class {ref}`" in said

    assert cli.main(["links", COURSE, "--ref", ref]) == 0
    said = capsys.readouterr().out
    assert f"mybinder.org/v2/gh/a/b/{ref}?" in said
    assert ("git-pull" in said, "There are no nbgitpuller links" in said) == (False, True)


@needs_git
@pytest.mark.parametrize("ref", ["2027.1", "v2.0", "both", "spring", "20270101"])
def test_a_branch_may_be_named_like_a_tag(clone, ref):
    assert f"branch={ref}&" in page_links(COURSE, "c.ipynb", ref=ref, hub="")["hub"]


def test_without_git_the_name_decides(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cli.main(["links", COURSE, "--ref", "spring", *HUB]) == 0
    assert cli.main(["links", COURSE, "--ref", "v0.3.0", *HUB]) == 2
