"""The limit theory of a multitype process: Sections 3, 5 and 6 of Asmussen and Keiding (1977)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from bplab._core import inputs
from bplab._core.types import Floats
from bplab._maths.multitype import spectra
from bplab.errors import InputError, NoIntervalError

_TIE_DECIMALS = 10  # moduli that agree so far differ only by rounding, as those of a complex pair
_EIGENVECTOR_ERROR = 1e-7  # relative: ten times the tolerance within which λ itself is known


class Regime(StrEnum):
    """The trichotomy. λ² and ρ count as equal when they agree to a relative 1e-8."""

    SMALL = "λ² < ρ"
    BOUNDARY = "λ² = ρ"
    LARGE = "λ² > ρ"


class Functional(NamedTuple):
    """How a vector a grows under the mean matrix: Mⁿa is of size λⁿ n^(γ - 1).

    If λ = 0, then Mⁿa = 0 from n = γ on.
    """

    lam: float
    gamma: int
    regime: Regime


class MultitypeLimits(ABC):
    """What follows from the mean matrix M and the offspring covariances Σⁱ alone.

    Below, Σ is the average of the Σⁱ with weights v, and T_N = |Z_0| + ... + |Z_{N-1}|.
    """

    @property
    @abstractmethod
    def mean_matrix(self) -> Floats:
        """M: entry (i, j) is the expected number of children of type j of a parent of type i."""

    @property
    @abstractmethod
    def covariances(self) -> Floats:
        """Shape (types, types, types): entry i is Σⁱ, for the children of a parent of type i."""

    @cached_property
    def growth_rate(self) -> float:
        """ρ, the largest eigenvalue of M."""
        return float(spectra.perron_root(self.mean_matrix))

    @property
    def eigenvalues(self) -> np.ndarray:
        """All the eigenvalues of M, as complex numbers, by decreasing modulus."""
        values = np.linalg.eigvals(self.mean_matrix).astype(complex)
        moduli = np.abs(values).round(_TIE_DECIMALS)
        return values[np.lexsort((-values.imag, -values.real, -moduli))]

    @property
    def positively_regular(self) -> bool:
        """Whether some power of M is positive throughout, as the limit theory assumes."""
        return not spectra.irregularity(self.mean_matrix)

    @property
    def u(self) -> Floats:
        """The reproductive values: Mu = ρu, scaled so that v·u = 1."""
        return self._vectors[0].copy()

    @property
    def v(self) -> Floats:
        """The stable mix of types: vM = ρv, and its entries sum to 1."""
        return self._vectors[1].copy()

    @cached_property
    def _vectors(self) -> tuple[Floats, Floats]:
        if reason := spectra.irregularity(self.mean_matrix):
            raise InputError(f"The mean matrix is not positively regular: {reason}.")
        return spectra.perron_vectors(self.mean_matrix, self.growth_rate)

    def functional(self, a: ArrayLike | None = None) -> Functional:
        """λ(a), γ(a) and the regime of the linear functional Z_n·a (Section 3).

        λ is the largest modulus among the eigenvalues in whose direction a has a component, and γ
        the longest Jordan chain that it meets at that modulus. Components below a relative 1e-8
        are ignored, and eigenvalues within about 1e-6 are taken as one.

        Parameters
        ----------
        a : array_like, optional
            By default 1 - u, which governs the estimators that use total sizes.
        """
        rho = self._supercritical_rate()
        if a is None:
            modes = spectra.leading_modes(self.mean_matrix, 1 - self.u, 1)
        else:
            modes = self._modes(self._vector(a))
        lam, gamma = (abs(modes[0].eigenvalue), modes[0].length) if modes else (0.0, 0)
        if abs(lam**2 - rho) <= spectra.TOLERANCE * rho:
            return Functional(lam, gamma, Regime.BOUNDARY)
        return Functional(lam, gamma, Regime.SMALL if lam**2 < rho else Regime.LARGE)

    @cached_property
    def regime(self) -> Regime:
        """Which of Theorems 6.1, 6.2 and 6.3 describes the estimators that use total sizes."""
        return self.functional().regime

    def functional_variance(self, a: ArrayLike) -> float:
        """σ²(a) of (3.2): Z_N·a/√(Wρ^N) → N(0, σ²), with N^(2γ - 1) under the root if λ² = ρ."""
        a = self._vector(a)
        if self._normal_regime(self.functional(a).regime) is Regime.BOUNDARY:
            return self._boundary_variance(self._modes(a))
        return spectra.discounted_squares(self.mean_matrix, a, self._sigma, self.growth_rate)

    def martingale_variance(self, a: ArrayLike | None = None) -> Floats:
        """The variance of lim Z_n·a/λⁿ from one ancestor of each type: (λ²I - M)⁻¹q, q_i = a'Σⁱa.

        `a` must be a real eigenvector with λ² > ρ. The default, u, gives the variance of W.
        """
        a, matrix = self.u if a is None else self._vector(a), self.mean_matrix
        lam, _, regime = self.functional(a)
        image = matrix @ a
        residual = min(np.abs(image - lam * a).max(), np.abs(image + lam * a).max())
        if regime is not Regime.LARGE or residual > _EIGENVECTOR_ERROR * np.abs(image).max():
            raise InputError("Z_n·a/λⁿ has a limit only for a real eigenvector a with λ² > ρ.")
        return linalg.solve(lam**2 * np.eye(len(a)) - matrix, self.covariances @ a @ a)

    @property
    def mle_variance(self) -> float:
        """V = u'Σu, with √T_N (ρ̂ - ρ) → N(0, V) for the likelihood estimator (Corollary 5.1)."""
        self._supercritical_rate()
        return float(self.u @ self._sigma @ self.u)

    @cached_property
    def total_size_variance(self) -> float:
        """V for the estimator ρ̃ from total sizes. There is none if λ² > ρ.

        If λ² < ρ, then √T_N (ρ̃ - ρ) → N(0, V), with V = (ρ - 1) Σ ρ⁻ⁿ a_n'Σa_n (6.3). Here
        a_1 = 1 and a_{n+1} = M a_n - (ρ - 1) 1. If λ² = ρ, then T_N is divided by N^(2γ - 1), and
        V = (ρ - 1) σ²(b*), where (M - I) b* = (M - ρI) 1 in the leading modes.
        """
        rho, matrix = self.growth_rate, self.mean_matrix
        if self._normal_regime(self.regime) is Regime.BOUNDARY:
            modes = self._modes(matrix.sum(axis=1) - rho)
            b = [mode._replace(vector=mode.vector / (mode.eigenvalue - 1)) for mode in modes]
            return (rho - 1) * self._boundary_variance(b)
        # One more coordinate, always 1, makes the recursion for a_n linear.
        step = np.pad(matrix, (0, 1))
        step[:-1, -1], step[-1, -1] = 1 - rho, 1
        form = np.pad(self._sigma, (0, 1))
        return (rho - 1) * spectra.discounted_squares(step, np.ones(len(step)), form, rho)

    @cached_property
    def last_ratio_variance(self) -> float:
        """V for |Z_N|/|Z_{N-1}|, normed as ρ̃ is but with |Z_{N-1}| for T_N. None if λ² > ρ.

        With d = (M - ρI) 1, it is 1'Σ1 + σ²(d) if λ² < ρ, and σ²(d) if λ² = ρ.
        """
        rho, matrix = self.growth_rate, self.mean_matrix
        d = matrix.sum(axis=1) - rho
        if self._normal_regime(self.regime) is Regime.BOUNDARY:
            return self._boundary_variance(self._modes(d))
        return float(self._sigma.sum()) + spectra.discounted_squares(matrix, d, self._sigma, rho)

    @property
    def _sigma(self) -> Floats:
        return np.tensordot(self.v, self.covariances, 1)

    def _modes(self, a: Floats) -> list[spectra.Mode]:
        return spectra.leading_modes(self.mean_matrix, a, float(np.linalg.norm(a)))

    def _boundary_variance(self, modes: list[spectra.Mode]) -> float:
        # Each term of Σ ρ⁻ⁿ (Mⁿ⁻¹a)'Σ(Mⁿ⁻¹a) grows like n^(2γ - 2); cross terms average to 0.
        gamma = modes[0].length
        squares = sum((mode.vector.conj() @ self._sigma @ mode.vector).real for mode in modes)
        divisor = self.growth_rate**gamma * math.factorial(gamma - 1) ** 2 * (2 * gamma - 1)
        return float(squares / divisor)

    def _vector(self, a: ArrayLike) -> Floats:
        vector = inputs.numbers(a, "a", low=-np.inf)
        if vector.shape != self.mean_matrix.shape[:1]:
            raise InputError(f"a must have one entry for each of {len(self.mean_matrix)} types.")
        return vector

    def _supercritical_rate(self) -> float:
        _ = self._vectors  # names a matrix that is not positively regular
        if self.growth_rate <= 1 + spectra.TOLERANCE:
            raise InputError(f"The limit theory needs ρ > 1, and here ρ = {self.growth_rate:.6g}.")
        return self.growth_rate

    @staticmethod
    def _normal_regime(regime: Regime) -> Regime:
        if regime is Regime.LARGE:
            raise NoIntervalError(
                "λ² > ρ, so the error is set by the first generations and has no normal limit "
                "(Theorem 6.3)."
            )
        return regime
