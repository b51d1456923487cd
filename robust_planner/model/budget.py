"""How long a path may be, and what to say when that is not enough."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError, Reason
from robust_planner.zones import ZoneSet

ROUNDING = 1e-10
"""A length may exceed its limit by this share, so that an exact budget is met."""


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
    allow_late: bool = False
    """Whether a path that is over the budget is only marked as late, and not refused."""
    delay: float = 0.0
    """The seconds that speed limits cost, on this path and on the other legs."""

    def delayed(self, zones: ZoneSet | None, poses: FloatArray) -> Budget:
        """Return the budget less the time that speed limits cost on a path."""
        if zones is None:
            return self
        return replace(self, delay=self.delay + float(zones.delays(poses, self.speed)[-1]))

    @property
    def length(self) -> float:
        """The longest path that meets both limits; it is negative once one is overrun."""
        by_steps = self.max_step * (self.max_steps or math.inf) - self.driven
        by_time = self.speed * ((self.deadline or math.inf) - self.elapsed - self.delay)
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
        seconds = self.elapsed + self.delay + length / self.speed
        if self.deadline and seconds > self.deadline:
            needs.append(
                f"deadline {_rounded_up(seconds)} s at {self.speed:g} m/s, not {self.deadline:g}"
            )
        legs = ", with the other legs," if self.committed else ""
        gone = f"; {self.elapsed:.1f} s are gone" if self.elapsed else ""
        gone += f"; speed limits cost {self.delay:.1f} s" if self.delay else ""
        return PlanningError(
            Reason.NO_PATH,
            f"the budget can't be met: {subject}{legs} is {_rounded_up(length)}{unit} long, and "
            f"needs at least {', and '.join(needs)}{gone}",
        )


def _rounded_up(value: float) -> str:
    """Return a figure that is enough when it is typed back in."""
    return f"{math.ceil(100 * value / (1 + ROUNDING / 2)) / 100:.2f}"
