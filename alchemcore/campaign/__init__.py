"""Means of repeats and sums of legs: pure functions of the legs' results, in kT.

The names listed here are what corrections and combiners are given, and what they give back.
"""

from alchemcore.campaign.corrections import Summed, Term
from alchemcore.campaign.legs import phase_of
from alchemcore.campaign.repeats import ReportedLeg, average_repeats, repeat_left_out
from alchemcore.campaign.sums import LegResults, Remarks, Total

__all__ = [
    "LegResults",
    "Remarks",
    "ReportedLeg",
    "Summed",
    "Term",
    "Total",
    "average_repeats",
    "phase_of",
    "repeat_left_out",
]
