"""The reader's doubts about a file, as a menu for each."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from bplab.errors import ReadError, Remedy


class Questions:
    """Menus in the order in which they were asked. A new answer drops the questions after it."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self.widget = ipywidgets.VBox()
        self._changed = changed
        self._asked: list[tuple[Any, list[Remedy]]] = []

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `read_counts` that the answers amount to."""
        chosen = (remedies[menu.index - 1] for menu, remedies in self._asked if menu.index)
        return {remedy.option: remedy.value for remedy in chosen}

    def ask(self, error: ReadError) -> bool:
        """Offer the remedies of an error. False if none of them can be picked from a menu."""
        remedies = [
            r for r in error.remedies if r.value is not None and r[:2] != ("negative", "keep")
        ]
        if not remedies:
            return False
        if self._asked and not self._asked[-1][0].index:
            self.keep(len(self._asked) - 1)
        menu = ipywidgets.Dropdown(
            options=["Choose…", *map(_label, remedies)],
            description=remedies[0].option.replace("_", " "),
            style={"description_width": "110px"},
            layout={"width": "560px"},
        )
        position = len(self._asked) + 1

        def answered(_: object) -> None:
            self.keep(position)
            self._changed()

        menu.observe(answered, "index")
        self._asked.append((menu, remedies))
        self.widget.children = [menu for menu, _ in self._asked]
        return True

    def keep(self, count: int) -> None:
        """Drop all but the first few questions."""
        dropped, self._asked = self._asked[count:], self._asked[:count]
        self.widget.children = [menu for menu, _ in self._asked]
        for menu, _ in dropped:
            menu.close()


def _label(remedy: Remedy) -> str:
    if isinstance(remedy.value, dict):
        return ", ".join(f"{name}: {value}" for name, value in remedy.value.items())
    if remedy.option in ("column", "sheet"):
        return str(remedy.value)
    return f"{remedy.option}={remedy.value!r} {remedy.effect}".strip()
