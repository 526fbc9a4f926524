"""Change a chapter as a student would, in a live kernel, and see what it then shows.

A *setting* is a line such as `DETECTION = 0.5`: a name in capitals, and a number. A *prompt* is a
paragraph that begins "Try this", and its changes are the assignments that it has in backticks.

To save time, all the changes share a kernel. Only the cells that depend on a change are
run, with those that they need. What the chapter shows as it is supplied is read from its stored
outputs, which nbval checks. tools/rerun.py tests that a cell gives the same when it is run again.
"""

import ast
import json
import os
import re
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from support import ROOT

from bplab._core.folds import STRICT, Outcome
from bplab._lab.cells import names
from tools import build_notebooks as build
from tools import lesson

_SETTING = re.compile(r"(?m)^(?!SEED\b)([A-Z][A-Z0-9_]*) = (-?[\d_.]+(?: / [\d_.]+)?)(?:  #.*)?$")
_CHANGE = re.compile(r"`(\w+) = ([^`]+)`")


@cache
def cells(chapter):
    return build.read_source(ROOT / f"notebooks/source/{chapter}.md").cells


def code(chapter):
    return [cell.source for cell in cells(chapter) if cell.cell_type == "code"]


def settings(chapter):
    return {name: eval(value) for name, value in _SETTING.findall("\n".join(code(chapter)))}


def prompts(chapter):
    return [cell.source for cell in cells(chapter) if cell.source.startswith(f"> {lesson.TRY}")]


def moved(value, direction):
    """A tenth more or less. A whole number stays whole, and moves by at least 1."""
    if isinstance(value, int):
        return value + direction * max(1, round(abs(value) / 10))
    return float(f"{value * (1 + direction / 10):.4g}")


def edited(sources, changes):
    """The cells, with the one line that assigns each name rewritten."""
    for name, value in changes.items():
        line = re.compile(rf"(?m)^{name} = .*$")
        assert sum(len(line.findall(cell)) for cell in sources) == 1, f"{name} must be set once"
        sources = [line.sub(f"{name} = {value}", cell) for cell in sources]
    return tuple(sources)


def dependants(sources, changed):
    """The places of the cells that bind one of these names, or read what such a cell bound."""
    places, touched = [], set(changed)
    for place, (defined, used) in enumerate(map(names, sources)):
        if defined & set(changed) or used & touched:
            places.append(place)
            touched |= defined
    return places


@contextmanager
def live_kernel():
    """Yields a function that runs code as a student's kernel does, and returns the outputs."""
    env = {name: value for name, value in os.environ.items() if name != STRICT}
    notebook = new_notebook(cells=[new_code_cell()])
    client = NotebookClient(
        notebook,
        timeout=600,
        allow_errors=True,
        kernel_name="python3",
        store_widget_state=False,
        coalesce_streams=True,
    )

    def run(source):
        return client.execute_cell(new_code_cell(source), 0).outputs

    with client.setup_kernel(env=env):
        yield run


def start_afresh(run, folder):
    """Empty a kernel of its names, and move it to a folder. Its imports and fits are kept."""
    assert not run(f"%reset -f\n__import__('os').chdir({str(folder)!r})")


def words(outputs):
    """What a reader sees of some outputs, with the folds shut. A picture is its caption."""
    return "\n".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


@dataclass
class Result:
    """What the cells that depend on a change showed, by their place among the cells of code."""

    outputs: dict
    run: object

    @property
    def text(self):
        return "\n".join(map(words, self.outputs.values()))

    def folds(self, *outcomes):
        """The folded lines with one of these outcomes, with their detail."""
        return [
            output.data["text/html"]
            for outputs in self.outputs.values()
            for output in outputs
            if output.get("metadata", {}).get("bplab", {}).get("fold") in outcomes
        ]

    @property
    def faults(self):
        """Errors, warnings, and checks of theory that failed or could not be completed."""
        found = self.folds(Outcome.FAILED, Outcome.UNFINISHED)
        for place, outputs in self.outputs.items():
            for output in outputs:
                if output.output_type == "error":
                    found.append(f"code cell {place}: {output.ename}: {output.evalue}")
                elif output.get("name") == "stderr":
                    found.append(f"code cell {place}: {output.text}")
        return found

    def value(self, expression):
        """A number, a truth value or an array of them, as the kernel now has it."""
        # One number to a line, since nbclient's time goes with the square of a line's length.
        numbers = f"__import__('numpy').asarray({expression}).tolist()"
        (output,) = self.run(f"print(__import__('json').dumps({numbers}, indent=0))")
        assert output.output_type == "stream", output.get("evalue")
        return json.loads(output.text)


def providers(sources, wanted, before):
    """For each name that is wanted, the last cell before this place that binds it."""
    return {name: k for k in range(before) for name in names(sources[k]).defined & wanted}


@cache
def inputs(sources, place):
    own = names(sources[place])
    return providers(sources, own.used - own.defined, place)


@cache
def origins(sources):
    """For each cell, a key for its code and for all the code that it depends on."""
    found = []
    for place, source in enumerate(sources):
        found.append(hash((source, *(found[k] for k in sorted(inputs(sources, place).values())))))
    return found


class Session:
    """A chapter in a kernel, which is changed in one way at a time."""

    def __init__(self, chapter, execute):
        self.chapter, self.execute = chapter, execute
        start_afresh(execute, ROOT / "notebooks")
        self.held = {}  # the origin of each name that the kernel has
        # An explorer that takes only the seed cannot depend on a setting, and defines nothing.
        idle = re.compile(r"widgets\.\w+\((seed=SEED)?\)")
        self.sources = tuple("" if idle.fullmatch(cell) else cell for cell in code(chapter))
        stored = nbformat.read(ROOT / f"notebooks/{chapter}.ipynb", as_version=4).cells
        outputs = [cell.outputs for cell in stored if cell.cell_type == "code"]
        self.original = Result(dict(enumerate(outputs)), self.run)

    def run(self, source, sources=None):
        """The outputs of some code, after the chapter as it is supplied, or after these cells."""
        sources, own = sources or self.sources, names(source)
        self._catch_up(sources, providers(sources, own.used - own.defined, len(sources)))
        self.held |= dict.fromkeys(own.defined)
        return self.execute(source)

    def _catch_up(self, sources, wanted):
        """Run each cell that these names depend on, unless the kernel still has what it gave."""
        needed, origin = set(wanted.items()), origins(sources)
        for place in reversed(range(len(sources))):
            if place in {k for _, k in needed}:
                needed |= inputs(sources, place).items()
        for name, place in sorted(needed, key=lambda each: each[1]):
            if self.held.get(name) != origin[place]:
                faults = Result({place: self._run_cell(sources, place)}, None).faults
                assert not faults, "\n".join(faults)

    def _run_cell(self, sources, place):
        """Its names are forgotten first, so that none is left from another setting."""
        defined = names(sources[place]).defined
        self.execute(f"for _ in {sorted(defined)}: globals().pop(_, None)")
        self.held |= dict.fromkeys(defined, origins(sources)[place])
        return self.execute(sources[place])

    def change(self, **changes):
        """Run the cells that depend on these assignments. None may have a fault."""
        sources, outputs = edited(self.sources, changes), {}
        for place in dependants(sources, changes):
            self._catch_up(sources, inputs(sources, place))
            outputs[place] = self._run_cell(sources, place)
        result = Result(outputs, partial(self.run, sources=sources))
        assert not result.faults, "\n".join(result.faults)
        return result

    def refusal(self, name, value):
        """The error with which a setting's own cell stops at this value."""
        (cell,) = (each for each in self.sources if re.search(rf"(?m)^{name} = ", each))
        (error,) = self.run(*edited([cell], {name: value}))
        assert error.ename == "ValueError"
        return error.evalue

    def follow(self, prompt):
        """Make the changes of a prompt, which is counted from 1."""
        changes = dict(_CHANGE.findall(prompts(self.chapter)[prompt - 1]))
        assert changes, "A prompt names its change in backticks, as in `MEAN = 1.8`."
        return self.change(**changes)


def stating(value):
    """A pattern for a number written on its own."""
    return re.compile(rf"(?<![\w.]){re.escape(f'{value:g}')}(?!\w|[.,]\d)")


def repeats(source, value):
    """The lines of a cell that write a value out, other than as a figure that the text quotes."""

    def search(node):
        heads = [ast.unparse(item) for item in getattr(node, "items", [])]
        if "verify.quoted()" in heads or ast.unparse(node).startswith("verify.rounds_to("):
            return
        text = node.value if isinstance(node, ast.Constant) else None
        if re.fullmatch(r"[\d.]+( / [\d.]+)?", ast.unparse(node)):
            if eval(ast.unparse(node)) == value:
                yield source.splitlines()[node.lineno - 1]
        elif isinstance(text, str) and stating(value).search(text):
            lines = source.splitlines()[node.lineno - 1 : node.end_lineno]
            yield from filter(stating(value).search, lines)
        for child in ast.iter_child_nodes(node):
            yield from search(child)

    return [line for line in search(ast.parse(source)) if not _SETTING.match(line)]


@pytest.mark.slow
class Experiments:
    """The tests of any chapter. A subclass names it, and has `test_prompt_N` for each prompt.

    `coincidences` has, for a setting, parts of the lines of code or of output in which its value
    stands for something else. `other_regimes` lists the moves, such as ("MEAN", -1), that break a
    theorem's hypothesis: the chapter must say so after these, and after no others.
    """

    chapter = ""
    coincidences = {}  # noqa: RUF012
    other_regimes = ()

    def pytest_generate_tests(self, metafunc):
        if "setting" in metafunc.fixturenames:
            metafunc.parametrize("setting", settings(self.chapter))

    @pytest.fixture(scope="class")
    @classmethod
    def session(cls, kernel):
        return Session(cls.chapter, kernel)

    def unexplained(self, setting, lines):
        parts = self.coincidences.get(setting, [])
        return [line for line in lines if not any(part in line for part in parts)]

    def test_there_are_settings_and_tested_prompts(self):
        assert len(settings(self.chapter)) >= 2
        count = len(prompts(self.chapter))
        assert count >= 3
        tested = [name for name in dir(self) if name.startswith("test_prompt_")]
        assert sorted(int(name.split("_")[2]) for name in tested) == list(range(1, count + 1))

    def test_a_setting_is_named_once(self, setting):
        sources, value = code(self.chapter), settings(self.chapter)[setting]
        places = dependants(sources, [setting])
        lines = [line for place in places for line in repeats(sources[place], value)]
        assert not self.unexplained(setting, lines)

    @pytest.mark.parametrize("direction", [-1, 1], ids=["down", "up"])
    def test_a_setting_moves_by_a_tenth(self, session, setting, direction):
        value = settings(self.chapter)[setting]
        result = session.change(**{setting: moved(value, direction)})
        before = {place: words(session.original.outputs[place]) for place in result.outputs}
        assert result.text != "\n".join(before.values()), "nothing followed the setting"
        for place, outputs in result.outputs.items():
            same = set(words(outputs).splitlines()) & set(before[place].splitlines())
            assert not self.unexplained(setting, filter(stating(value).search, same))
        said = result.folds(Outcome.OTHER_REGIME)
        assert bool(said) == ((setting, direction) in self.other_regimes), said
