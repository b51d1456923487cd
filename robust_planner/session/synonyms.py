"""Nav2's names for parameters of ours."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from robust_planner.parameters import CommonParameters, Spec, specs


class Synonym(NamedTuple):
    """A parameter of Nav2's planners that stands for one of ours."""

    theirs: str
    ours: str
    meanings: Mapping[Any, str] | None = None
    """Our value for each of theirs, if they differ. The first is their default."""

    def spec(self, own: Spec | None = None) -> Spec:
        """Return its definition, given that of ours if it is not the library's."""
        own = own or specs(CommonParameters)[self.ours]
        if self.meanings is None:
            return replace(own, name=self.theirs, help=f"Nav2's name for {self.ours}.")
        default = next(iter(self.meanings))
        choices = tuple(self.meanings) if isinstance(default, str) else ()
        words = f"Nav2's way to set {self.ours}."
        return Spec(self.theirs, type(default), default, words, choices=choices)

    def to_ours(self, value: Any) -> Any:
        """Return what one of their values means, or raise InputError."""
        value = self.spec().coerce(value)
        return value if self.meanings is None else self.meanings[value]

    def to_theirs(self, value: Any) -> Any:
        """Return their word for one of our values, or their default if they have none."""
        if self.meanings is None:
            return value
        words = [word for word, meaning in self.meanings.items() if meaning == value]
        word = (words or list(self.meanings))[0]
        # Smac takes only capitals, and would find this value if it were loaded in our place.
        return word.upper() if isinstance(word, str) else word

    def agree(self, theirs: Any, ours: Any) -> bool:
        """Tell whether their value is how ours reads under their name."""
        spec = self.spec()
        return bool(spec.coerce(theirs) == spec.coerce(self.to_theirs(ours)))


SYNONYMS = (
    Synonym("tolerance", "goal_tolerance"),
    Synonym("minimum_turning_radius", "turning_radius"),
    Synonym("max_planning_time", "time_limit"),
    Synonym("use_final_approach_orientation", "goal_heading", {False: "exact", True: "any"}),
    Synonym(
        "goal_heading_mode",
        "goal_heading",
        {"default": "exact", "bidirectional": "either", "all_direction": "any"},
    ),
)


def translated(stock: Mapping[str, Any]) -> dict[str, Any]:
    """Return, under our names, those of the parameters that have Nav2's."""
    values: dict[str, Any] = {}
    for synonym in SYNONYMS:
        # Files often hold both planners' ways to set the heading, and a default must not win.
        if synonym.theirs in stock and values.get(synonym.ours, "exact") == "exact":
            values[synonym.ours] = synonym.to_ours(stock[synonym.theirs])
    if "goal_heading" in values:  # Nav2's planners treat every goal of a request alike.
        values["waypoint_heading"] = values["goal_heading"]
    return values
