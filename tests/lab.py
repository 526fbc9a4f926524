"""A JupyterLab server on the loopback address, and Chromium to drive it."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from bplab._core.folds import STRICT

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
PATIENCE = 120_000  # milliseconds
POLLING = 100  # by default Chromium would draw sixty frames a second, only to ask
expect.set_options(timeout=PATIENCE)

LAPTOP = {"width": 1366, "height": 768}

# Playwright's own engine for CSS visits each of a chapter's 100,000 elements, in JavaScript.
_NATIVE = """({
    query: (root, selector) => root.querySelector(selector),
    queryAll: (root, selector) => [...root.querySelectorAll(selector)],
})"""

# JupyterLab's own settings, but that it does not ask the internet for news.
_SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextmanager
def server(folder, state, command=(sys.executable, "-m", "jupyterlab")):
    """Serve a folder, with all of Jupyter's own files under `state`. Yields (address, token).

    The address has a base URL, as on Binder or a JupyterHub.
    """
    for name, values in _SETTINGS.items():
        path = state / "settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
    }
    token = secrets.token_hex(16)
    env = os.environ | {name: str(state / place) for name, place in places.items()}
    env.pop(STRICT, None)  # these kernels are a student's
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--ServerApp.base_url=/user/student/",
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with (state / "server.log").open("w") as log:
        process = subprocess.Popen(
            [*command, *options],
            cwd=folder,
            env=env | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    try:
        yield _address(process, state), token
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:  # Jupyter can hang if a kernel is still starting
            process.kill()
            process.wait()


def _address(process, state):
    for _ in range(600):
        assert process.poll() is None, (state / "server.log").read_text()
        for path in state.glob("runtime/jpserver-*.json"):
            if text := path.read_text():
                return json.loads(text)["url"]
        time.sleep(0.1)
    raise TimeoutError("JupyterLab did not start")


@contextmanager
def browser():
    """Chromium, unable to reach anything but this machine, and with its scroll bars."""
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
    with sync_playwright() as playwright:
        playwright.selectors.register("native", _NATIVE)
        chromium = playwright.chromium.launch(
            executable_path=CHROMIUM, args=flags, ignore_default_args=["--hide-scrollbars"]
        )
        try:
            yield chromium
        finally:
            chromium.close()


def open_lab(chromium, site, place=""):
    """A new page that shows JupyterLab."""
    address, token = site
    page = chromium.new_page(viewport=LAPTOP)
    page.set_default_timeout(PATIENCE)
    page.goto(f"{address}lab{place}?reset&token={token}")
    return page


def open_notebook(page, path):
    """The page, once it shows a notebook whose kernel is ready."""
    command(page, "docmanager:open", path=path)
    return ready(page)


def ready(page):
    """The page, once the notebook in front has an idle kernel."""
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'",
        polling=POLLING,
    )
    return page


def shown(locator):
    """Wait until something is visible, and return Playwright's `expect` for it.

    Each time that `expect` itself finds nothing it describes the whole page, which takes seconds
    for a chapter. So does a search of the page by role: hence `button` and `heading`.
    """
    locator.wait_for()
    return expect(locator)


def visible(page, selector, text=None):
    """The visible elements that match plain CSS, and perhaps have some text."""
    return page.locator(f"native={selector}", has_text=text).locator("visible=true")


def button(page, text):
    return visible(page, "button, jp-button", text)


def heading(page, text):
    return visible(page, "h1, h2, h3", text)


def run_all(page):
    """Run every cell, and wait for the last."""
    command(page, "notebook:run-all-cells")
    finish(page)


def close(page):
    """Stop the page's kernel, and close it."""
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    page.close()


def clear(page):
    """Stop the kernels, close the notebooks unsaved, and put the window back as it was."""
    page.evaluate(
        """async () => {
            await jupyterapp.serviceManager.sessions.shutdownAll();
            [...jupyterapp.shell.widgets('main')].forEach(each => each.context?.dispose());
            [...jupyterapp.shell.widgets('main')].forEach(each => each.context && each.dispose());
            jupyterapp.shell.expandLeft();
        }"""
    )
    page.set_viewport_size(LAPTOP)


def command(page, name, **arguments):
    """Give one of JupyterLab's commands, and wait for it."""
    page.evaluate("given => jupyterapp.commands.execute(...given).then(() => 0)", [name, arguments])


def sources(page):
    """The text of each cell of the notebook in front."""
    return page.evaluate(
        "[...jupyterapp.shell.currentWidget.model.cells].map(cell => cell.sharedModel.source)"
    )


def edit(page, old, new):
    """Change the first cell of the notebook in front that has some text. Returns its place."""
    place = [old in source for source in sources(page)].index(True)
    page.evaluate(
        """([place, old, text]) => {
            const { sharedModel } = jupyterapp.shell.currentWidget.model.cells.get(place);
            sharedModel.source = sharedModel.source.replace(old, text);
        }""",
        [place, old, new],
    )
    return place


def run(page, place):
    """Run one cell, and wait for it. One call selects and runs it, so no jump comes between."""
    page.evaluate(
        """async place => {
            jupyterapp.shell.currentWidget.content.activeCellIndex = place;
            await jupyterapp.commands.execute('notebook:run-cell');
        }""",
        place,
    )


def restart(page):
    """The page, once its notebook has a new kernel."""
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    return ready(page)


def go_to(page, place):
    """Scroll a cell to the top, since only those near the screen are drawn. Returns the cell."""
    content = "jupyterapp.shell.currentWidget.content"
    page.evaluate(f"{content}.scrollToItem({place}, 'start')")
    page.wait_for_function(f"!{content}.widgets[{place}].isPlaceholder()")
    return cell(page, place)


def cell(page, place):
    """A cell of the notebook in front."""
    front = visible(page, ".jp-NotebookPanel")
    return front.locator(f"native=.jp-Cell[data-windowed-list-index='{place}']")


def bar(page):
    """The extension's bar above the notebook in front."""
    return visible(page, ".jp-NotebookPanel").locator("native=.bplab-Bar")


def finish(page):
    """Wait until no cell is running or waiting to."""
    page.wait_for_function(
        """() => {
            const { model, sessionContext } = jupyterapp.shell.currentWidget;
            return sessionContext.session?.kernel?.status == 'idle' && [...model.cells].every(
                cell => cell.type != 'code' || cell.executionState == 'idle');
        }""",
        polling=POLLING,
    )
