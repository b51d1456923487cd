"""How long a path may be, what to say when that is not enough, and how legs share it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError, Reason
from robust_planner.plan import Plan
from robust_planner.planners.spatial_network.network import ROUNDING

# When a budget is shared among legs, costs within this share of each other count as equal. Less
# comes closer to the best sharing, and keeps more sums.
_COST_STEP = 1e-4


@dataclass(frozen=True)
class Budget:
    """A limit in steps, a limit in time, both or neither; 0 sets none."""

    max_step: float
    max_steps: int
    speed: float = 1.0
    deadline: float = 0.0
    elapsed: float = 0.0
    """The seconds that are gone."""
    driven: float = 0.0
    """The length that was driven in them."""
    committed: float = 0.0
    """The length of the journey's other legs, which are still to be driven."""

    @property
    def length(self) -> float:
        """The longest path that meets both limits; it is negative once one is overrun."""
        by_steps = self.max_step * (self.max_steps or math.inf) - self.driven
        by_time = self.speed * ((self.deadline or math.inf) - self.elapsed)
        return min(by_steps, by_time) - self.committed

    @property
    def rounding(self) -> float:
        """The length by which a path may exceed the limit, so that an exact budget is met."""
        return ROUNDING * max(self.length + self.committed + self.driven, 0)

    def allows(self, length: float) -> bool:
        """Tell whether a path of this length is inside the budget."""
        return length <= self.length + self.rounding

    def steps_for(self, length: float) -> int:
        """Return the fewest steps that cover `length`."""
        return math.ceil(length / self.max_step / (1 + ROUNDING))

    def refusal(
        self, length: float, subject: str = "the shortest way", unit: str = " m"
    ) -> PlanningError:
        """Return the failure that names the least budget for a way of `length`."""
        needs, length = [], length + self.committed
        if self.max_steps and (steps := self.steps_for(length + self.driven)) > self.max_steps:
            needs.append(
                f"max_steps {steps} with max_step {self.max_step:g}{unit}, not {self.max_steps}"
            )
        if self.deadline and (seconds := self.elapsed + length / self.speed) > self.deadline:
            needs.append(
                f"deadline {_rounded_up(seconds)} s at {self.speed:g} m/s, not {self.deadline:g}"
            )
        legs = ", with the other legs," if self.committed else ""
        gone = f"; {self.elapsed:.1f} s are gone" if self.elapsed else ""
        return PlanningError(
            Reason.NO_PATH,
            f"the budget can't be met: {subject}{legs} is {_rounded_up(length)}{unit} long, and "
            f"needs at least {', and '.join(needs)}{gone}",
        )


def leg_shares(legs: Sequence[Plan], length: float) -> FloatArray:
    """Return how much of `length` each leg of a tour gets, given its plan with all of it."""
    options = [np.array(leg.details.get("trade_offs", [[leg.length, 0]])) for leg in legs]
    shares = np.array(cheapest_lengths(options, length))
    # What is still spare goes to the legs that would spend it on rewards, in proportion.
    rewarded = np.array([leg.length if leg.details.get("reward") else 0 for leg in legs])
    wishes = (rewarded - shares).clip(0)
    if wishes.any():
        shares += wishes * np.clip((length - shares.sum()) / wishes.sum(), 0, 1)
    return shares


def cheapest_lengths(legs: Sequence[FloatArray], length: float) -> list[float]:
    """Return a length for each leg such that together they fit in `length`, at the least cost.

    Each leg is rows of length and cost, shortest first. If nothing fits, each gets its least.
    """
    totals, choices = np.zeros((1, 2)), []
    for options in legs:
        sums = (totals[:, None] + options).reshape(-1, 2)
        order = np.lexsort(sums.T[::-1])
        order = order[: max(int((sums[:, 0] <= length).sum()), 1)]
        # Only a sum that is cheaper than every shorter one can be part of the best.
        levels = np.minimum.accumulate(np.floor(np.log1p(sums[order, 1]) / _COST_STEP))
        order = order[np.r_[True, levels[1:] < levels[:-1]]]
        totals = sums[order]
        choices.append(np.divmod(order, len(options)))
    lengths, index = [], len(totals) - 1
    for options, (earlier, own) in zip(legs[::-1], choices[::-1], strict=True):
        lengths.append(float(options[own[index], 0]))
        index = earlier[index]
    return lengths[::-1]


def _rounded_up(value: float) -> str:
    """Return a figure that is enough when it is typed back in."""
    return f"{math.ceil(100 * value / (1 + ROUNDING / 2)) / 100:.2f}"
