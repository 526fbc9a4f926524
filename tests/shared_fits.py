"""Run in the tests' shared kernel, so that a costly fit to the same counts is made only once.

A cell is run again when any of its inputs changes, though its fits to real counts may not have.
These two fits draw no random numbers, and nothing changes them once they are made.
"""

import pickle

from bplab._latent.posterior import Posterior
from bplab.nowcasting import _nowcast


def remembered(fit):
    made = {}

    def once(*arguments, **options):
        key = pickle.dumps((arguments, options))
        if key not in made:
            made[key] = fit(*arguments, **options)
        return made[key]

    return once


def install():
    Posterior.of = remembered(Posterior.of)
    _nowcast.TriangleFit = remembered(_nowcast.TriangleFit)
