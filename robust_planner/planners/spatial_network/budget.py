"""How long a path may be, and what to say when that is not enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

from robust_planner.errors import PlanningError, Reason
from robust_planner.planners.spatial_network.network import ROUNDING


@dataclass(frozen=True)
class Budget:
    """A limit in steps, a limit in time, both or neither; 0 sets none."""

    max_step: float
    max_steps: int
    speed: float = 1.0
    deadline: float = 0.0

    @property
    def length(self) -> float:
        """The longest path that meets both limits."""
        by_steps, by_time = self.max_step * self.max_steps, self.speed * self.deadline
        return min(by_steps or math.inf, by_time or math.inf)

    def allows(self, length: float) -> bool:
        """Tell whether a path of this length is inside the budget."""
        return length <= self.length * (1 + ROUNDING)

    def steps_for(self, length: float) -> int:
        """Return the fewest steps that cover `length`."""
        return math.ceil(length / self.max_step / (1 + ROUNDING))

    def refusal(
        self, length: float, subject: str = "the shortest way", unit: str = " m"
    ) -> PlanningError:
        """Return the failure that names the least budget for a way of `length`."""
        needs = []
        if self.max_steps and (steps := self.steps_for(length)) > self.max_steps:
            needs.append(
                f"max_steps {steps} with max_step {self.max_step:g}{unit}, not {self.max_steps}"
            )
        if self.deadline and length > self.speed * self.deadline:
            seconds = _rounded_up(length / self.speed)
            needs.append(f"deadline {seconds} s at {self.speed:g} m/s, not {self.deadline:g}")
        return PlanningError(
            Reason.NO_PATH,
            f"the budget can't be met: {subject} is {_rounded_up(length)}{unit} long, and needs at "
            f"least {', and '.join(needs)}",
        )


def _rounded_up(value: float) -> str:
    """Return a figure that is enough when it is typed back in."""
    return f"{math.ceil(100 * value / (1 + ROUNDING / 2)) / 100:.2f}"
