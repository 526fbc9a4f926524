"""The processes: their parameters, their exact theory and their simulation."""

from bplab.models._galton_watson import GaltonWatson
from bplab.models._partially_observed import ObservedPaths, PartiallyObserved

__all__ = ["GaltonWatson", "ObservedPaths", "PartiallyObserved"]
