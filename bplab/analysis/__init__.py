"""A series in, an answer out: its growth and R, the faults in its reports, and the papers' fits."""

from bplab.analysis._analyse import analyse
from bplab.analysis._faults import Fault
from bplab.analysis._papers import Finding
from bplab.analysis._phases import Phase
from bplab.analysis._result import Analysis

__all__ = ["Analysis", "Fault", "Finding", "Phase", "analyse"]
