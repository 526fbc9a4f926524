"""The checks for faults, in order. Each takes the reports as the earlier ones have left them."""

from __future__ import annotations

from bplab._latent.reports import Reports
from bplab.analysis._faults import Fault
from bplab.analysis._incomplete import incomplete_end
from bplab.analysis._odd_counts import odd_counts
from bplab.analysis._silences import closed_weekdays, irregular, long_gaps, sparse_start


def mend(reports: Reports, *, imports: bool = False) -> tuple[Reports, tuple[Fault, ...]]:
    """The reports with their faults set aside, and those faults.

    With `imports`, cases that come after a silence have a known source, and are no fault.
    """
    faults = []
    for check in (
        closed_weekdays,
        sparse_start,
        irregular,
        odd_counts,
        incomplete_end,
        long_gaps,
    ):
        if not (imports and check in (sparse_start, long_gaps)):
            for mended, fault in check(reports):
                reports = mended
                faults.append(fault)
    return reports, tuple(faults)
