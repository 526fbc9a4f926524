"""The menu of offspring laws that several explorers offer, each as a function of its mean."""

from collections.abc import Callable

from bplab import offspring
from bplab.widgets._machinery.controls import Choice

LAWS: dict[str, Callable[[float], offspring.Law]] = {
    "Poisson": offspring.Poisson,
    "binomial, 3 trials": lambda mean: offspring.Binomial(3, mean),
    "geometric": offspring.Geometric,
    "superspreading": lambda mean: offspring.NegativeBinomial(mean, 0.2),
}
LAW = Choice("offspring law", tuple(LAWS))
