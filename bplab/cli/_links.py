"""Print Binder, nbgitpuller and Colab links, for the course and for each chapter."""

import argparse
import re
import subprocess
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit

from bplab._lab import course_folder
from bplab.course import CHAPTERS
from bplab.errors import InputError

_START, _END = "<!-- bplab links -->", "<!-- end of bplab links -->"
_VERSION_OR_COMMIT = r"v?\d+(\.\d+)+([.-]?(a|b|rc)\d+)?|(?=.*[a-f])[0-9a-f]{7,40}"
_COLUMNS = {  # the heading, and the text of a link
    "binder": ("On Binder", "![Binder](https://mybinder.org/badge_logo.svg)"),
    "hub": ("On your hub", "nbgitpuller"),
    "colab": ("On Colab", "Colab"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("repository", metavar="REPO_URL", help="the public address of your copy")
    parser.add_argument(
        "--ref", default="main", help="its branch or tag (default main); a hub needs a branch"
    )
    parser.add_argument("--hub", metavar="URL", help="your JupyterHub, for the nbgitpuller links")
    parser.add_argument(
        "--write",
        nargs="?",
        const="README.md",
        type=Path,
        metavar="FILE",
        help="put them into README.md, or this file",
    )


def run(options: argparse.Namespace) -> int:
    """Print the links, or write them."""
    refusal = hub_refusal(options.ref)
    # A link without its hub would be a broken one in a README.
    hub = options.hub or (None if options.write or refusal else "")
    text = _markdown(options.repository, options.ref, hub)
    if options.write:
        _write(options.write, text)
        print(f"Wrote the links into {options.write}.")
    else:
        print(text)
        if refusal:
            print(f"\nThere are no nbgitpuller links. {refusal}")
        elif not hub:
            print("\nPut your JupyterHub's address before each nbgitpuller link, or pass --hub.")
    return 0


def page_links(
    repository: str, file: str, *, ref: str = "main", hub: str | None = None
) -> dict[str, str]:
    """The addresses that launch one notebook, given by its path within the repository.

    The keys are "binder"; "hub", unless that is None; and "colab", which opens only what is on
    GitHub. A `hub` of "" gives a link that lacks only the hub's address. A hub needs `ref` to be
    a branch.
    """
    repository = _repository(repository, ref)
    links = {"binder": _binder(repository, ref, file)}
    if hub is not None:
        if refusal := hub_refusal(ref):
            raise InputError(f"{refusal} Or leave out --hub: Binder and Colab take any ref.")
        hub = hub and _address(hub, "--hub").removesuffix("/hub")
        links["hub"] = _puller(repository, ref, file, hub)
    host, name = _host_and_name(repository)
    if host == "github.com":
        page = f"{name}/blob/{quote(ref, safe='')}/{quote(file)}"
        links["colab"] = f"https://colab.research.google.com/github/{page}"
    return links


def colab_install(repository: str, *, ref: str = "main") -> str:
    """The cell that installs bplab on Colab, which fetches the notebook alone.

    Colab has all that the chapters need. Adding JupyterLab would replace Colab's own server.
    """
    return f"%pip install --no-deps git+{_repository(repository, ref)}@{quote(ref)}"


def hub_refusal(ref: str) -> str:
    """Why an nbgitpuller link cannot have this ref, with the remedy, or "" if it can.

    No network is used. The clone that we are in says what the ref is, and failing that its name.
    """
    command = ["git", "for-each-ref", "--format=%(refname)"]
    try:
        known = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
        refs = known.stdout
    except OSError:  # there is no git
        refs = ""
    if re.search(rf"(?m)^refs/(heads|remotes/[^/]+)/{re.escape(ref)}$", refs):
        return ""
    if f"refs/tags/{ref}" in refs.splitlines():
        finding = f"{ref} is a tag."
    elif re.fullmatch(_VERSION_OR_COMMIT, ref):
        finding = f"{ref} looks like a tag or a commit. If it is a branch, run this in a clone."
    else:
        return ""
    return (
        f"{finding} nbgitpuller needs a branch: it merges that at each later visit, so a link with "
        f"a tag works only once for each student. Make a branch by `git branch class {ref}` and "
        "`git push origin class`, and give --ref class."
    )


def _repository(text: str, ref: str) -> str:
    repository = _address(re.sub(r"^git@([\w.-]+):", r"https://\1/", text.strip()), "REPO_URL")
    path = urlsplit(repository).path
    if not path or re.search(r"/.+/.+/(tree|blob)/", path):
        raise InputError("REPO_URL must be the address of a repository. Give a branch by --ref.")
    if not re.fullmatch(r"[\w./+@-]+", ref):
        raise InputError(f"{ref!r} is not the name of a branch or tag.")
    return repository


def _address(text: str, name: str) -> str:
    if not re.fullmatch(r"https?://[\w.-]+(:\d+)?(/[\w.~%+/-]*)?", text):
        raise InputError(f"{name} must be a plain http or https address, with no password in it.")
    return text.rstrip("/")


def _host_and_name(repository: str) -> tuple[str, str]:
    parts = urlsplit(repository)
    return parts.netloc.lower().removeprefix("www."), parts.path.strip("/").removesuffix(".git")


def _binder(repository: str, ref: str, file: str) -> str:
    host, name = _host_and_name(repository)
    known = {"github.com": f"gh/{name}", "gitlab.com": f"gl/{quote(name, safe='')}"}
    source = known.get(host, f"git/{quote(repository, safe='')}")
    page = urlencode({"urlpath": f"lab/tree/{quote(file)}"})
    return f"https://mybinder.org/v2/{source}/{quote(ref, safe='')}?{page}"


def _puller(repository: str, ref: str, file: str, hub: str) -> str:
    # Unlike git, nbgitpuller names the folder by all of the address's last part, with any ".git".
    page = quote(f"{repository.rsplit('/', 1)[1]}/{file}")
    query = {"repo": repository, "branch": ref, "urlpath": f"lab/tree/{page}"}
    return f"{hub}/hub/user-redirect/git-pull?{urlencode(query)}"


def _markdown(repository: str, ref: str, hub: str | None) -> str:
    rows = []
    for title, chapter in [("The whole course", CHAPTERS[0]), *((c.title, c) for c in CHAPTERS)]:
        links = page_links(repository, chapter.files["chapter"], ref=ref, hub=hub)
        rows.append([title, *(f"[{_COLUMNS[key][1]}]({link})" for key, link in links.items())])
    headings = ["Open", *(_COLUMNS[key][0] for key in links)]
    text = "\n".join(f"| {' | '.join(row)} |" for row in [headings, ["---"] * len(headings), *rows])
    if "colab" in links:
        text += (
            f"\n\nOn Colab, first run this in a new cell: `{colab_install(repository, ref=ref)}`"
        )
    return text


def _write(path: Path, text: str) -> None:
    """Replace what lies between the markers, or add them at the end. Nothing else changes."""
    old = path.read_bytes()
    block = f"{_START}\n\n{text}\n\n{_END}".encode().replace(
        b"\n", b"\r\n" if b"\r\n" in old else b"\n"
    )
    pieces = re.split(f"({_START}|{_END})".encode(), old)
    if len(pieces) == 1:
        new = old + b"\n" + block + b"\n"
    elif pieces[1::2] == [_START.encode(), _END.encode()]:
        new = pieces[0] + block + pieces[-1]
    else:
        raise InputError(f"{path} must have {_START} and then {_END}, once each, or neither.")
    course_folder.write(path, new)
