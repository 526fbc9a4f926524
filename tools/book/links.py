"""Check the links of a built site."""

import re
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

_ID = re.compile(r'<\w[^<>]*?\sid="([^"]*)"')
_LINK = re.compile(r'<(\w+)[^<>]*?\s(?:href|src)="([^"]+)"')


def faults(site: Path) -> list[str]:
    """The links that lead nowhere, and the scripts, styles and pictures that need the network."""
    pages = {path.resolve(): path.read_text(encoding="utf-8") for path in site.rglob("*.html")}
    ids = {path: {"", *map(unescape, _ID.findall(page))} for path, page in pages.items()}
    resolved = cache(lambda folder, name: (folder / unquote(name)).resolve())

    def is_sound(path: Path, tag: str, link: str) -> bool:
        parts = urlsplit(link)
        if parts.scheme or parts.netloc:
            return tag == "a" or parts.scheme == "data"
        target = resolved(path.parent, parts.path) if parts.path else path
        return unquote(parts.fragment) in ids[target] if target in ids else target.is_file()

    return [
        f"Broken or not offline: {path.name}: {link}"
        for path, page in pages.items()
        for tag, link in dict.fromkeys(_LINK.findall(page))
        if not is_sound(path, tag, unescape(link))
    ]
