"""What differs between ipywidgets 8 and ipywidgets 7, which Colab has."""

from typing import Any

import ipywidgets


def view(widget: ipywidgets.Widget) -> dict[str, Any]:
    """The part of an output that shows a live widget. Version 7 has no method that returns it."""
    model = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return {"application/vnd.jupyter.widget-view+json": model}


def uploaded(value: Any) -> dict[str, Any]:
    """The "name" and "content" of the file in a FileUpload's value: a dict by name in version 7."""
    if isinstance(value, dict):
        name, file = next(iter(value.items()))
        return {"name": name, "content": file["content"]}
    return dict(value[0])


def embolden(button: ipywidgets.Button) -> None:
    """Make a button white on blue. Version 7 cannot colour its text, except by a ready style."""
    button.style.button_color = "#0072B2"
    if button.style.has_trait("text_color"):
        button.style.text_color = "white"
    else:
        button.button_style = "primary"
