"""Print Binder and nbgitpuller links and badges, for the course and for each chapter."""

import argparse
import re
from pathlib import Path
from urllib.parse import quote, urlencode, urlsplit

from bplab import _folder
from bplab.course import CHAPTERS
from bplab.errors import InputError

_START, _END = "<!-- bplab links -->", "<!-- end of bplab links -->"
_BADGE = "https://mybinder.org/badge_logo.svg"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("repository", metavar="REPO_URL", help="the public address of your copy")
    parser.add_argument("--ref", default="main", help="its branch or tag (default main)")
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
    repository = re.sub(r"^git@([\w.-]+):", r"https://\1/", options.repository.strip())
    repository = _address(repository, "REPO_URL")
    path = urlsplit(repository).path
    if not path or re.search(r"/.+/.+/(tree|blob)/", path):
        raise InputError("REPO_URL must be the address of a repository. Give a branch by --ref.")
    if not re.fullmatch(r"[\w./+@-]+", options.ref):
        raise InputError(f"{options.ref!r} is not the name of a branch or tag.")
    hub = options.hub and _address(options.hub, "--hub").removesuffix("/hub")
    # A link without its hub would be a broken one in a README.
    text = _markdown(repository, options.ref, hub if hub or options.write else "")
    if options.write:
        _write(options.write, text)
        print(f"Wrote the links into {options.write}.")
    else:
        print(
            text
            + "\n\nPut your JupyterHub's address before each nbgitpuller link, or pass --hub."
            * (not hub)
        )
    return 0


def _address(text: str, name: str) -> str:
    if not re.fullmatch(r"https?://[\w.-]+(:\d+)?(/[\w.~%+/-]*)?", text):
        raise InputError(f"{name} must be a plain http or https address, with no password in it.")
    return text.rstrip("/")


def _binder(repository: str, ref: str, file: str) -> str:
    parts = urlsplit(repository)
    name = parts.path.strip("/").removesuffix(".git")
    known = {"github.com": f"gh/{name}", "gitlab.com": f"gl/{quote(name, safe='')}"}
    source = known.get(
        parts.netloc.lower().removeprefix("www."), f"git/{quote(repository, safe='')}"
    )
    page = urlencode({"urlpath": f"lab/tree/{file}"})
    return f"https://mybinder.org/v2/{source}/{quote(ref, safe='')}?{page}"


def _puller(repository: str, ref: str, file: str, hub: str) -> str:
    folder = repository.rsplit("/", 1)[1].removesuffix(".git")
    query = {"repo": repository, "branch": ref, "urlpath": f"lab/tree/{folder}/{file}"}
    return f"{hub}/hub/user-redirect/git-pull?{urlencode(query)}"


def _markdown(repository: str, ref: str, hub: str | None) -> str:
    entries = [
        ("The whole course", CHAPTERS[0]),
        *((chapter.title, chapter) for chapter in CHAPTERS),
    ]
    rows = [["Open", "On Binder"], ["---", "---"]]
    rows += [
        [title, f"[![Binder]({_BADGE})]({_binder(repository, ref, c.files['chapter'])})"]
        for title, c in entries
    ]
    if hub is not None:
        links = (
            f"[nbgitpuller]({_puller(repository, ref, c.files['chapter'], hub)})"
            for _, c in entries
        )
        for row, cell in zip(rows, ["On your hub", "---", *links], strict=True):
            row.append(cell)
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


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
    _folder.write(path, new)
