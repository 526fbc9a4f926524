"""The explorers of the primer."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from numpy.random import Generator

from bplab import estimators, offspring
from bplab._types import Counts, Floats
from bplab.errors import TooLargeError
from bplab.models import GaltonWatson
from bplab.plots import _marks
from bplab.plots.style import ESTIMATE, HIDDEN, OBSERVED, RIVAL, THEORY
from bplab.widgets._controls import Choice, Slider
from bplab.widgets._explorer import explorer

LAWS: dict[str, Callable[[float], offspring.Law]] = {
    "Poisson": offspring.Poisson,
    "binomial, 3 trials": lambda mean: offspring.Binomial(3, mean),
    "geometric": offspring.Geometric,
    "superspreading": lambda mean: offspring.NegativeBinomial(mean, 0.2),
}
LAW = Choice("offspring law", tuple(LAWS))


@explorer(
    "Left: one simulated family, with the lines that have ended in grey. Right: the sizes of its "
    "generations, which are all that a Galton-Watson process records, and their expected values.",
    mean=Slider("offspring mean m", 0.5, 2.0, 0.05, 1.3),
    law=LAW,
    ancestors=Slider("ancestors", 1, 6, 1, 3),
    generations=Slider("generations", 2, 8, 1, 6),
)
def family_tree(
    axes: list[Axes], rng: Generator, mean: float, law: str, ancestors: int, generations: int
) -> str:
    """A family tree beside its generation sizes."""
    model = GaltonWatson(LAWS[law](mean))
    tree = model.family_tree(generations, initial=ancestors, rng=rng)
    sizes = np.array([ancestors, *(children.sum() for children in tree)])
    left, right = axes
    _draw_tree(left, tree)
    left.set(xlim=(-0.4, 8.4), ylim=(0, 1), yticks=[], xlabel="generation", ylabel="individuals")
    left.set_title("The family")
    times = np.arange(generations + 1)
    expected = model.mean(times, initial=ancestors)
    _marks.bars(right, times, sizes, color=OBSERVED, label="this family")
    right.plot(times, expected, "o--", color=THEORY, label="expected")
    top = _marks.round_up(1.05 * max(sizes.max(), expected.max(), 19))
    right.set(
        xlim=(-0.6, 8.6), ylim=(0, top), xlabel="generation", ylabel="size", title="Its sizes"
    )
    return (
        f"Generation sizes: {', '.join(map(str, sizes))}. Such a family has died out by generation "
        f"{generations} with probability {model.extinct_by(generations, initial=ancestors):.3f}."
    )


def _draw_tree(ax: Axes, tree: list[Counts]) -> None:
    """Give each individual a band as wide as its number of leaves, so that no lines cross."""
    if sum(children.sum() for children in tree) > 8000:
        raise TooLargeError("This family has too many members to draw. Lower m or the generations.")
    parents = [np.repeat(np.arange(len(children)), children) for children in tree]
    widths: list[Floats] = [np.ones(len(parents[-1]))]
    lasting = [np.ones(len(parents[-1]), dtype=bool)]
    for children, parent in zip(tree[::-1], parents[::-1], strict=True):
        widths.insert(0, np.maximum(np.bincount(parent, widths[0], len(children)), 1.0))
        lasting.insert(0, np.bincount(parent, lasting[0], len(children)) > 0)
    starts = np.cumsum(widths[0]) - widths[0]
    y = (starts + widths[0] / 2) / widths[0].sum()
    edges = [np.column_stack([np.zeros((len(y), 2)), y, y])]
    for k, (children, parent) in enumerate(zip(tree, parents, strict=True), 1):
        before = np.cumsum(widths[k]) - widths[k]
        eldest = (np.cumsum(children) - children)[parent]
        starts = starts[parent] + before - before[eldest]
        y, y_parent = (starts + widths[k] / 2) / widths[0].sum(), y[parent]
        edges.append(np.column_stack([np.tile([k - 1, k], (len(y), 1)), y_parent, y]))
    segments, alive = np.concatenate(edges), np.concatenate(lasting)
    size = 4 if len(segments) < 150 else 1.5
    for keep, colour, label in (
        (~alive, HIDDEN, "line has ended"),
        (alive, OBSERVED, "line goes on"),
    ):
        part = segments[keep]
        _marks.lines(ax, part[:, :2], part[:, 2:], color=colour, linewidth=size / 4, label=label)
        ax.plot(part[:, 1], part[:, 3], "o", color=colour, markersize=size)


@explorer(
    "Left: the generating function, the diagonal, and the staircase that climbs from 0 to their "
    "first meeting point q. Right: the heights of the steps are the chances of extinction by each "
    "generation; simulated families follow them.",
    mean=Slider("offspring mean m", 0.5, 2.5, 0.01, 1.5),
    law=LAW,
    steps=Slider("generations", 1, 30, 1, 12),
)
def cobweb(axes: list[Axes], rng: Generator, mean: float, law: str, steps: int) -> str:
    """Extinction as the iteration of the generating function."""
    model = GaltonWatson(LAWS[law](mean))
    q, times = model.extinction_probability, np.arange(steps + 1)
    extinct = model.extinct_by(times)
    left, right = axes
    s = np.linspace(0, 1, 101)
    left.plot([0, 1], [0, 1], color=HIDDEN, linewidth=1, label="diagonal")
    left.plot(s, model.law.pgf(s), color=THEORY, label="f(s)")
    corners = np.repeat(extinct, 2)
    left.plot(corners[:-1], corners[1:], color=OBSERVED, linewidth=1.2, label="0, f(0), f(f(0)), …")
    left.plot(q, q, "o", color=THEORY, markersize=7, label="q")
    left.set(xlim=(-0.02, 1.02), ylim=(0, 1.02), xlabel="s", ylabel="f(s)", title="The cobweb")
    dead = (model.simulate(steps, paths=500, rng=rng) == 0).mean(axis=0)
    right.plot(times, extinct, color=THEORY, label="exact")
    right.plot(times, dead, "o", color=OBSERVED, label="500 simulated families")
    _marks.level(right, q, "q")
    right.set(xlim=(-0.5, 30.5), ylim=(0, 1.02), xlabel="generation n", ylabel="share extinct")
    right.set_title("Extinction by generation n")
    return (
        f"q = {q:.4f}, and the chance of extinction by generation {steps} is {extinct[-1]:.4f}. "
        f"The offspring variance is {model.sigma2:.2f}."
    )


@explorer(
    "Left: forty simulated paths divided by their mean; each settles at a level of its own, or at "
    "zero. Right: the last level, among those of 4,000 families that are still alive.",
    mean=Slider("offspring mean m", 1.1, 2.5, 0.05, 1.5),
    law=LAW,
    ancestors=Slider("ancestors", 1, 50, 1, 1),
)
def martingale(axes: list[Axes], rng: Generator, mean: float, law: str, ancestors: int) -> str:
    """The martingale Z_n/E Z_n and its limit W."""
    model, times = GaltonWatson(LAWS[law](mean)), np.arange(26)
    w = model.simulate(25, paths=4000, initial=ancestors, rng=rng) / model.mean(times) / ancestors
    alive = w[:, -1] > 0
    left, right = axes
    _marks.lines(left, times, w[:40][~alive[:40]], color=HIDDEN, linewidth=0.8, label="died out")
    _marks.lines(left, times, w[:40][alive[:40]], color=OBSERVED, linewidth=0.8, label="alive")
    _marks.level(left, 1, "mean")
    top = _marks.round_up(max(np.quantile(w[alive, -1], 0.97), 3))
    left.set(
        xlim=(0, 25), ylim=(-0.02 * top, top), xlabel="generation n", ylabel="size ÷ mean size"
    )
    left.set_title("Paths of the martingale")
    peak = _marks.histogram(right, w[alive, -1], np.linspace(0, top, 51), color=OBSERVED)
    right.set(xlim=(0, top), ylim=(0, _marks.round_up(peak)), ylabel="density")
    right.set(xlabel="size ÷ mean size in generation 25", title="W among the survivors")
    return (
        f"{1 - alive.mean():.1%} have died out; in the limit, "
        f"{model.extinction_probability**ancestors:.1%}. Over all families the variance is "
        f"{w[:, -1].var():.2f}; in the limit, {model.w_variance / ancestors:.2f}."
    )


@explorer(
    "The error of the Harris estimator on 3,000 simulated surviving families. Scaled by the "
    "average number of parents (left) it is not normal; scaled by the actual number (right) it is.",
    mean=Slider("offspring mean m", 1.2, 2.2, 0.05, 1.5),
    law=Choice("offspring law", ("geometric", "Poisson", "binomial, 3 trials")),
    generations=Slider("generations", 3, 30, 1, 25),
    ancestors=Slider("ancestors", 1, 30, 1, 1),
)
def random_norming(
    axes: list[Axes], rng: Generator, mean: float, law: str, generations: int, ancestors: int
) -> str:
    """The Harris estimator under a fixed and under a random norming."""
    model = GaltonWatson(LAWS[law](mean))
    z = model.simulate(generations, paths=3000, initial=ancestors, condition="survival", rng=rng)
    error = (estimators.harris(z).value - mean) / np.sqrt(model.sigma2)
    parents = z[:, :-1].sum(axis=1)
    tails = []
    views = (("average", parents.mean(), RIVAL), ("actual", parents, ESTIMATE))
    for ax, (name, size, colour) in zip(axes, views, strict=True):
        _marks.against_normal(ax, error * np.sqrt(size), color=colour, label="simulated")
        ax.set(xlabel=f"error × √({name} parents) ÷ σ", title=f"Normed by the {name} parents")
        tails.append(np.mean(np.abs(error) * np.sqrt(size) > 1.96))
    return (
        f"Beyond ±1.96: {tails[0]:.1%} on the left and {tails[1]:.1%} on the right. "
        "The normal law has 5 %, and 3,000 families measure that to about ±0.4 points."
    )
