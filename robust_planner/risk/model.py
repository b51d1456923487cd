"""The chance that a robot which wanders round its path touches an obstacle.

The robot's offset from its path is taken to be a smooth, stationary Gaussian process. Along each
axis it has the standard deviation `tracking_error`, and its slope along the path has the standard
deviation `tracking_error / drift_length`. A touch is a crossing of the gap by the offset, so Rice's
formula gives their rate. With the gap u in standard deviations, and distance in drift lengths,

    crossings per unit of distance = pdf(u) * E[max(Z - u', 0)],   for a standard normal Z.

Dividing by cdf(u), the chance of not having touched already, makes that a hazard. The expectation
has two parts. One is the rate at which the gap closes, which sums to the plain chance that the
offset exceeds the least gap: that is a door. The other is the offset's own wandering, which grows
with the length that is driven: that is a corridor. docs/margins.md has the assumptions and limits.
"""

from __future__ import annotations

import math

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.grid.values import RISK_RANGE


def hazards(gaps: FloatArray, step: float) -> FloatArray:
    """Return the hazard of each step between rows of gaps, which have a column for each side.

    The gaps are in standard deviations, up to RISK_RANGE, and the step is in drift lengths.
    """
    from scipy import special

    closing = np.maximum(-np.diff(special.log_ndtr(gaps), axis=0), 0)
    middle, slope = (gaps[1:] + gaps[:-1]) / 2, np.abs(np.diff(gaps, axis=0)) / step
    overtaking = _pdf(slope) - slope * special.ndtr(-slope)
    wandering = step * overtaking * _pdf(middle) / special.ndtr(middle) * (middle < RISK_RANGE)
    total: FloatArray = (closing + wandering).sum(axis=1)
    return total


def chance(hazard: float) -> float:
    """Return the chance of at least one touch, given the sum of the hazards."""
    return -math.expm1(-hazard)


def _pdf(value: FloatArray) -> FloatArray:
    density: FloatArray = np.exp(-0.5 * value**2) / math.sqrt(math.tau)
    return density
