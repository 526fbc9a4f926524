"""A program written against a release keeps working: its names, arguments, flags and JSON."""

import json
import re
import shutil
from functools import cache

import griffe
import numpy as np
import pytest
from releases import V0_1, V0_2, command, since
from support import ROOT

from bplab import cli


@cache
def package(tree):
    return griffe.load("bplab", search_paths=[tree], try_relative_path=False, resolve_aliases=True)


def breaks(old, new):
    return [
        f"{found.obj.path}: {found.kind.value} {found.old_value}"
        for found in griffe.find_breaking_changes(package(old), package(new))
        # griffe compares the text of an assignment, and the version and the chapters may grow.
        if found.kind is not griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE
        and not is_of_a_private_argument(found)
    ]


def is_of_a_private_argument(found):
    """griffe skips private names, but not the private fields among a dataclass's arguments."""
    argument = found.old_value or found.new_value
    return isinstance(argument, griffe.Parameter) and argument.name.startswith("_")


def test_public_names_and_arguments_remain(released):
    assert breaks(released, ROOT) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("released", "module", "right", "wrong", "named"),
    [
        (V0_1, "estimators/_infection.py", "model: Any = None", "law: Any = None", "from_growth"),
        (V0_1, "estimators/_renewal.py", "def covariance", "def variances", "covariance"),
        (V0_1, "widgets/_workbench.py", "seed: int = 0, **", "seed: int = 1, **", "workbench"),
        (V0_1, "analysis.py", "def to_dict", "def as_dict", "to_dict"),
        (V0_2, "analysis/_result.py", "def to_dict", "def as_dict", "to_dict"),
        (V0_2, "grading/nbgrader.py", "*, timeout:", "*, limit:", "configure"),
        (V0_2, "grading/judges.py", "class Formula(", "class Expression(", "Formula"),
    ],
    indirect=["released"],
)
def test_a_break_is_noticed(released, tmp_path, module, right, wrong, named):
    shutil.copytree(released / "bplab", tmp_path / "bplab")
    path = tmp_path / "bplab" / module
    path.write_text(path.read_text("utf-8").replace(right, wrong), "utf-8")
    assert named in " ".join(breaks(released, tmp_path))


def flags(page):
    """Each flag in a page of help, and whether it takes a value."""
    options = page.partition("\n\n")[2]
    return {(flag, bool(value)) for flag, value in re.findall(r"(--[a-z-]+)( [A-Z])?", options)}


def test_commands_and_flags_remain(released, capsys):
    names = re.findall(r"(?m)^    (\w+)\s", command(released, "--help"))
    assert len(names) >= 7
    for name in names:
        with pytest.raises(SystemExit, match="0"):
            cli.main([name, "--help"])
        assert flags(command(released, name, "--help")) <= flags(capsys.readouterr().out), name


SENTENCES = ("steps", "reading", "note", "assumes", "answer", "warnings", "seen", "remedy")


def assert_holds(new, old, *, corrected_ends=False):
    """Every key of `old` is in `new`, with the same value. Sentences may be reworded.

    With `corrected_ends`, an end of one of the `estimates` need only be there, as a number.
    """
    if isinstance(old, dict):
        for key, value in old.items():
            if key in SENTENCES:
                assert type(new[key]) is type(value)
            elif corrected_ends and key in ("low", "high") and "assumes" in old:
                assert isinstance(new[key], float if value is not None else float | None)
            else:
                assert_holds(new[key], value, corrected_ends=corrected_ends)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair, corrected_ends=corrected_ends)
    else:
        assert new == pytest.approx(old)


def assert_same_estimate(new, old):
    """Of the same time, with an interval that meets the old one, and a doubling time to match."""
    if old is None:
        assert new is None
        return
    assert new.keys() >= old.keys()
    assert new.get("time") == old.get("time")
    assert new["low"] < new["value"] < new["high"]
    assert max(new["low"], old["low"]) < min(new["high"], old["high"])
    if "doubling_time" in old:
        steps = np.log(2) / np.log(new["value"])
        expected = [steps, None] if steps > 0 else [None, -steps]
        assert [new["doubling_time"], new["halving_time"]] == pytest.approx(expected)


def assert_same_band(new, old, name):
    """Defined at the same steps, and the two bands meet at nearly all of them."""
    (low, value, high), (old_low, old_value, old_high) = (
        np.array([curves[name + end] for end in ("_low", "", "_high")], float)
        for curves in (new, old)
    )
    defined = np.isfinite(old_value)
    assert np.isfinite(value).tolist() == defined.tolist()
    assert ((low < value) & (value < high))[defined].all()
    # Even if both were honest 90 % bands, they could lie apart at a step in ten.
    assert np.mean(((low < old_high) & (old_low < high))[defined]) >= 0.9


def assert_same_phases(new, old, times):
    """Of the same form, in order, and mostly in the same direction where both have one."""

    def directions(phases):
        signs, stop = np.zeros(len(times)), 0
        for phase in phases:
            assert {key: type(phase[key]) for key in old[0]} == {
                key: type(value) for key, value in old[0].items()
            }
            start, end = times.index(phase["start"]), times.index(phase["end"])
            assert stop <= start <= end
            stop = end + 1
            signs[start:stop] = {"growing": 1, "no clear trend": 0, "falling": -1}[phase["course"]]
        return signs

    agreement = directions(new) * directions(old)
    assert np.sum(agreement > 0) > 3 * np.sum(agreement < 0)
    assert sum(phase["cases"] for phase in new) == sum(phase["cases"] for phase in old)


# The keys whose figures came from release 0.2's smoother, and which today's model corrects.
CORRECTED = "growth", "reproduction_number", "trend", "phases"
CORRECTED_CURVES = "fitted", "growth", "growth_low", "growth_high", "R", "R_low", "R_high"


def assert_holds_but_for_the_model(new, old):
    """The corrected keys keep their form and their rough meaning, and all others their values."""
    curves = {key: each for key, each in old["curves"].items() if key not in CORRECTED_CURVES}
    assert_holds(new, {key: old[key] for key in old if key not in CORRECTED} | {"curves": curves})

    for name in ("growth", "reproduction_number", "trend"):
        assert_same_estimate(new[name], old[name])
    assert_same_phases(new["phases"], old["phases"], old["curves"]["time"])
    for name in {"growth", "R"} & old["curves"].keys():
        assert_same_band(new["curves"], old["curves"], name)
    fitted, old_fitted = (np.array(fit["curves"]["fitted"], float) for fit in (new, old))
    assert np.isfinite(fitted).tolist() == np.isfinite(old_fitted).tolist()
    # They are still mean counts for each step. A fifth is far less than any change of unit.
    assert np.nansum(fitted) == pytest.approx(np.nansum(old_fitted), rel=0.2)


def fits(released, path, options, capsys):
    """The JSON of `bplab fit` today, and in a release."""
    arguments = ["fit", str(path), "--json", *options.split()]
    assert cli.main(arguments) == 0
    return json.loads(capsys.readouterr().out), json.loads(command(released, *arguments))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["", "--start 5 --end 30 --order 3", "--start 5 --end 30 --serial flu"]
)
def test_the_json_of_fit_keeps_its_meaning(released, options, capsys):
    new, old = fits(released, released / "bplab/data/flu1918.csv", options, capsys)
    if released.name == V0_1:
        # Its intervals covered too rarely, and the calibrated ones have taken their place.
        assert_holds(new, old, corrected_ends=True)
        return
    if not options:
        # Faults are judged against the model's noise, which in Baltimore is enough to explain the
        # two high counts that the smoother set aside. No other verdict on a count may change.
        assert [(each["kind"], each["times"]) for each in old["faults"]] == [
            ("backlog", ["31", "45"])
        ]
        old["faults"] = []
        for day in ("31", "45"):
            old["curves"]["used"][old["curves"]["time"].index(day)] = True
    assert_holds_but_for_the_model(new, old)


@pytest.mark.slow
@pytest.mark.parametrize("released", since(V0_2), indirect=True)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sars2003", "--serial-mean 8.4 --serial-sd 3.8 --superspreading 0.5"),
        ("mers2014", "--column local --aggregate week --partial drop --confidence-level 0.9"),
    ],
)
def test_the_json_of_growth_and_r_keeps_its_meaning(released, name, options, capsys):
    new, old = fits(released, released / f"bplab/data/{name}.csv", options, capsys)
    assert_holds_but_for_the_model(new, old)


@pytest.mark.slow
@pytest.mark.parametrize("released", since(V0_2), indirect=True)
def test_the_json_with_imports_changes_only_where_a_long_silence_was_misread(released, capsys):
    options = "--column local --imported imported --serial-mean 6.8 --serial-sd 4.1"
    new, old = fits(released, released / "bplab/data/mers2014.csv", options, capsys)
    # Release 0.2 left out of this estimate the cases that end a run of six zeros or more.
    corrected, _ = (fit["estimates"].pop(1) for fit in (new, old))
    y = new["counts"]
    assert corrected["method"] == "Partial observation"
    assert corrected["value"] == pytest.approx(sum(y[:0:-2]) / sum(y[-2::-2]))
    assert corrected["low"] < corrected["value"] < corrected["high"]
    assert_holds_but_for_the_model(new, old)


@pytest.mark.slow
@pytest.mark.parametrize("released", since(V0_2), indirect=True)
def test_the_json_of_a_faulty_report_keeps_its_meaning(released, tmp_path, capsys):
    counts = [round(100 * 1.02**day) + 7 * day % 11 for day in range(60)]
    counts[30] *= 10
    (path := tmp_path / "counts.txt").write_text("\n".join(map(str, counts)))
    new, old = fits(released, path, "", capsys)
    assert old["faults"]
    assert_holds_but_for_the_model(new, old)


@pytest.mark.slow
@pytest.mark.parametrize("released", [V0_2], indirect=True)
def test_a_corrected_key_cannot_change_its_meaning(released):
    path, options = released / "bplab/data/flu1918.csv", "--json --start 5 --end 30 --serial flu"
    old = json.loads(command(released, "fit", path, *options.split()))
    assert_holds_but_for_the_model(old, old)
    curves, ends = old["curves"], ("", "_low", "_high")
    for change in [
        {"growth": old["growth"] | {"doubling_time": 7 * old["growth"]["doubling_time"]}},
        {"trend": old["trend"] | {end: old["trend"][end] - 1 for end in ("low", "value", "high")}},
        {"phases": [phase | {"course": "falling"} for phase in old["phases"]]},
        {"curves": curves | {f"growth{end}": np.log(curves[f"growth{end}"]) for end in ends}},
        {"curves": curves | {"fitted": np.log(curves["fitted"])}},
        {"curves": curves | {"count": curves["count"][::-1]}},
    ]:
        with pytest.raises(AssertionError):
            assert_holds_but_for_the_model(old | change, old)


def test_a_moved_end_is_noticed():
    old = {"estimates": [{"low": 0.9, "assumes": "growth."}]}
    new = {"estimates": [{"low": 0.8, "assumes": "that it grows."}]}
    assert_holds(new, old, corrected_ends=True)
    with pytest.raises(AssertionError):
        assert_holds(new, old)


def test_the_released_code_is_what_is_compared(released, tmp_path):
    shutil.copytree(released / "bplab", tmp_path / "bplab")
    with (tmp_path / "bplab/__init__.py").open("a") as file:
        file.write('__version__ = "marked"\n')
    assert "marked" in command(tmp_path, "--version")
    assert "marked" in command(tmp_path, "--version", cwd=tmp_path.parent)


def test_jupyter_loads_the_server_extension_by_its_released_name():
    from jupyter_server.extension.manager import ExtensionPackage

    old, new = (
        ExtensionPackage(name=f"bplab.{n}", enabled=True) for n in ("_server", "_lab.server")
    )
    assert old.validate()
    assert old.extension_points.keys() == new.extension_points.keys() != set()
