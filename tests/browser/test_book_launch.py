"""The book's launch links. What needs the built site is in test_book.py, which builds it once."""

import pytest

from bplab.cli import main
from bplab.errors import InputError
from tools.book import launch

GITHUB, HUB = "https://github.com/ada/course", "https://hub.example.org/jupyter"


def written(folder, *arguments):
    (readme := folder / "README.md").write_text("# A course\n")
    assert main(["links", *arguments, "--write", str(readme)]) == 0
    return readme.read_text()


@pytest.mark.parametrize("hub", [None, HUB])
@pytest.mark.parametrize(
    "repository", [GITHUB, "https://gitlab.com/a/b/course", "https://example.org/course.git"]
)
def test_the_book_reads_what_bplab_links_wrote(tmp_path, repository, hub):
    readme = written(tmp_path, repository, "--ref", "term/2", *(["--hub", hub] if hub else []))
    home = launch.choose(readme, None, None)
    assert home == (repository, "term/2", hub)
    line = launch.line(home, "exercises/a.ipynb")
    assert ("your hub" in line, "%pip" in line) == (bool(hub), repository == GITHUB)


def test_a_given_repository_keeps_the_recorded_hub(tmp_path):
    readme = written(tmp_path, f"{GITHUB}.git", "--ref", "spring", "--hub", HUB)
    assert launch.choose(readme, f"{GITHUB}2", None) == (f"{GITHUB}2", "main", HUB)
    # A hub would clone the address without ".git" into a second folder.
    assert launch.choose(readme, GITHUB, "autumn") == (f"{GITHUB}.git", "autumn", HUB)
    assert launch.choose(readme, GITHUB, "v2.0") == (f"{GITHUB}.git", "v2.0", None)


def test_no_address_gives_no_links_and_a_bad_one_is_refused():
    assert launch.choose("# A course", None, None) is None
    with pytest.raises(InputError):
        launch.choose("", "ada/course", None)
