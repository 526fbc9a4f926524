"""Give each notebook in the book the links that run it on Binder, a hub or Colab."""

import re
from html import escape
from typing import NamedTuple
from urllib.parse import unquote

from bplab.cli._links import _END, _START, colab_install, hub_refusal, page_links

_PLACES = {"binder": "Binder", "hub": "your hub", "colab": "Colab"}
_HOSTS = {"gh": "https://github.com/", "gl": "https://gitlab.com/", "git": ""}


class Home(NamedTuple):
    """Where the course is published."""

    repository: str
    ref: str = "main"
    hub: str | None = None


def recorded(readme: str) -> Home | None:
    """What `bplab links --write` was given, read back from the links that it wrote."""
    block = readme.partition(_START)[2].partition(_END)[0]
    binder = re.search(r"mybinder\.org/v2/(gh|gl|git)/([^?\s]+)/([^/?\s]+)\?", block)
    if not binder:
        return None
    repository, ref = _HOSTS[binder[1]] + unquote(binder[2]), unquote(binder[3])
    # Only a hub's link keeps the address whole, and its ".git" decides the clone's folder.
    if hub := re.search(r"\((http[^()\s]+)/hub/user-redirect/git-pull\?repo=([^&]+)", block):
        return Home(unquote(hub[2]), ref, hub[1])
    return Home(repository, ref)


def choose(readme: str, repository: str | None, ref: str | None) -> Home | None:
    """What is recorded, but for what is given. An unusable address raises InputError."""
    home = recorded(readme) or Home("")
    if repository and _bare(repository) != _bare(home.repository):
        home = Home(repository, hub=home.hub)
    if not home.repository:
        return None
    home = home._replace(ref=ref or home.ref)
    if hub_refusal(home.ref):  # Binder and Colab can still open a tag
        home = home._replace(hub=None)
    line(home, "")  # fail now, and not after the frames are drawn
    return home


def _bare(repository: str) -> str:
    return repository.rstrip("/").removesuffix(".git")


def links(home: Home, file: str) -> str:
    """The HTML of one notebook's links."""
    found = page_links(home.repository, file, ref=home.ref, hub=home.hub)
    text = " · ".join(f'<a href="{escape(link)}">{_PLACES[k]}</a>' for k, link in found.items())
    if "colab" in found:
        install = escape(colab_install(home.repository, ref=home.ref))
        text += f"<br>On Colab, first run <code>{install}</code>"
    return text


def line(home: Home, file: str) -> str:
    """The same as a paragraph, to go under the notebook's title."""
    return f'<p class="launch"><b>Run this notebook on</b> {links(home, file)}</p>'
