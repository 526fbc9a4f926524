"""The judge of a function that draws counts, which are tested against their law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from bplab._core.types import Floats
from bplab.errors import InputError
from bplab.grading._judges import answers, diagnosis
from bplab.grading._judges.answers import Wrong, listed, show, size
from bplab.grading._judges.base import Judge
from bplab.grading._judges.diagnosis import Case

FALSE_ALARM = 5e-5  # at most this chance that a right simulator fails
_DRAWS = 20_000  # for each case: more would detect a smaller error, and make a check slower
# Draws are taken for those of a usual mistake unless a Kolmogorov–Smirnov test rejects that at this
# level. It decides only the advice, and never the verdict.
_SAME_LAW_LEVEL = 1e-4
# Identical draws are called a mistake only if the likeliest value's chance is in this range, so
# that the law is neither nearly constant nor mostly beyond the values that are tested.
_VARIED_LAW = 0.01, 0.99


@dataclass(frozen=True, kw_only=True)
class Simulator(Judge):
    """A function of (*case, size, rng) that returns `size` counts, judged against their exact law.

    The number of draws at or below each value is binomial, so each test is exact, and they share
    FALSE_ALARM between them. There are 20,000 draws for each case, from fixed seeds.

    Parameters
    ----------
    cases : sequence of tuples
        The arguments that come before `size` and `rng`.
    law : function
        `law(*case)` gives P(X = 0), P(X = 1), ... as far as it is to be tested. The `mistakes` are
        not laws, but simulators.

    Examples
    --------
    >>> brood = Simulator(cases=[(0.5,), (2.0,)], law=lambda m: stats.poisson.pmf(range(9), m))
    >>> brood.judge(lambda m, size, rng: rng.poisson(m, size))
    >>> brood.judge(lambda m, size, rng: rng.poisson(m, size) + 1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    bplab.grading.judges.Wrong: For the input (0.5), 0.0% of your draws are at most 0. ...
    You are off by one. Check where the counting starts and ends.
    """

    cases: Sequence[tuple[Any, ...]]
    law: Callable[..., Floats]

    @cached_property
    def _cdfs(self) -> list[Floats]:
        return [self._cdf(case) for case in self.cases]

    def _cdf(self, case: Case) -> Floats:
        cdf = np.cumsum(self.law(*case))
        if not np.isfinite(cdf).all():
            raise InputError(f"The question's own law is not finite for ({listed(case)}).")
        return np.clip(cdf, 0, 1)

    def _draw(self, answer: Any, case: Case, seed: int) -> Floats:
        shown = ", ".join([*map(show, case), f"size={_DRAWS}", "rng"])
        draws = answers.call(answer, (*case, _DRAWS, np.random.default_rng(seed)), shown)
        if draws.shape != (_DRAWS,):
            raise Wrong(f"For ({shown}) you should return {_DRAWS} draws, not {size(draws)}.")
        if not ((draws >= 0) & (draws == np.floor(draws))).all():
            raise Wrong(f"For ({shown}) some of your draws are not counts.")
        return np.sort(draws)

    def _observe(self, answer: Any) -> list[Floats]:
        return [self._draw(answer, case, seed) for seed, case in enumerate(self.cases)]

    def _misfit(self, draws: Floats, cdf: Floats) -> str:
        """Where sorted draws are furthest from a law, or "" if chance explains them."""
        level = FALSE_ALARM / (2 * sum(map(len, self._cdfs)))
        below = np.searchsorted(draws, np.arange(len(cdf)), side="right")
        tails = np.minimum(
            stats.binom.cdf(below, _DRAWS, cdf), stats.binom.sf(below - 1, _DRAWS, cdf)
        )
        rejected = tails < level
        if not rejected.any():
            return ""
        k = int(np.argmax(np.where(rejected, np.abs(below / _DRAWS - cdf), 0)))
        side = "many" if below[k] > _DRAWS * cdf[k] else "few"
        return (
            f"{below[k] / _DRAWS:.1%} of your draws are at most {k}. "
            f"That is too {side} to be chance."
        )

    def _fault(self, found: list[Floats]) -> str:
        for case, draws, cdf in zip(self.cases, found, self._cdfs, strict=True):
            if misfit := self._misfit(draws, cdf):
                return f"For the input ({listed(case)}), {misfit}"
        return ""

    def _same(self, found: list[Floats], other: list[Floats]) -> bool:
        pairs = zip(found, other, strict=True)
        return all(stats.ks_2samp(x, y, method="asymp").pvalue > _SAME_LAW_LEVEL for x, y in pairs)

    def _diagnose(self, answer: Any, found: list[Floats]) -> str:
        def fits(row: int, case: Case) -> bool:
            return not self._misfit(found[row], self._cdf(case))

        def modest(case: Case) -> Floats:
            if (cdf := self._cdf(case))[-1] < 0.5:
                raise OverflowError("To simulate this mix of two cases might fill the memory.")
            return cdf

        if any(not self._fault([draws + step for draws in found]) for step in (1, -1)):
            return diagnosis.BY_ONE
        pairs = list(zip(found, self._cdfs, strict=True))
        chances = [np.diff(cdf, prepend=0) for cdf in self._cdfs]
        low, high = _VARIED_LAW
        if all(x[0] == x[-1] for x in found) and any(low < p.max() < high for p in chances):
            return diagnosis.IDENTICAL
        names = answers.argument_names(answer, len(self.cases[0]))
        if kind := diagnosis.ignored(
            self.cases, names, lambda case: self._draw(answer, case, 0), modest
        ):
            return kind
        wrong = [bool(self._misfit(draws, cdf)) for draws, cdf in pairs]
        for why, cases in diagnosis.misreadings(self.cases, names):
            if diagnosis.explains(cases, wrong, fits):
                return why
        # Only 0 is looked at, since elsewhere a tiny chance may have been rounded away.
        zeros = any(cdf[0] == 0 and cdf[1:2].any() and draws[0] == 0 for draws, cdf in pairs)
        return diagnosis.IMPOSSIBLE if zeros else ""
