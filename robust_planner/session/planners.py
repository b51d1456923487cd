"""The planners that a session has used, each kept with its per-map work."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.parameters import specs
from robust_planner.planners.base import Planner
from robust_planner.planners.registry import PLANNER_NAMES, planner_class
from robust_planner.session.errors import UnknownPlannerError
from robust_planner.session.grids import FramedGrid
from robust_planner.session.settings import Configuration

# GridBased is what Nav2's stock trees ask for.
_CONFIGURED_IDS = ("", "gridbased")


def planner_name(requested: str) -> str:
    """Return the name that a request's planner_id means, or nothing for the configured planner."""
    name = requested.strip().lower()
    if name in _CONFIGURED_IDS:
        return ""
    if name not in PLANNER_NAMES:
        raise UnknownPlannerError(
            f"unknown planner '{requested}'; {did_you_mean(name, PLANNER_NAMES)}"
        )
    return name


@dataclasses.dataclass
class _Made:
    planner: Planner[Any]
    recipe: object
    reward: FramedGrid | None = None


class Planners:
    """Makes a planner anew only when a value that it takes has changed."""

    def __init__(self) -> None:
        self._made: dict[str, _Made] = {}

    def get(
        self, name: str, configuration: Configuration, reward: FramedGrid | None, frame: str
    ) -> Planner[Any]:
        """Return the planner of that name, or for no name the configured one."""
        name = name or configuration.settings.planner
        kind = planner_class(name)
        own = specs(kind.Parameters)
        given = {key: value for key, value in configuration.options.items() if key in own}
        recipe = given, configuration.settings.footprint
        made = self._made.get(name)
        if made is None or made.recipe != recipe:
            made = self._made[name] = _Made(kind(configuration.parameters(name)), recipe)
        if "reward_map" in own:
            if reward and reward.frame != frame:
                raise InputError(f"the rewards are in frame '{reward.frame}', not in '{frame}'")
            if reward is not made.reward:
                # No per-map work depends on the rewards, so the planner stays.
                fed = {"reward_map": reward.grid} if reward else {}
                made.planner.parameters, made.reward = configuration.parameters(name, **fed), reward
        return made.planner


@contextlib.contextmanager
def overridden(planner: Planner[Any], **values: float | None) -> Iterator[None]:
    """Change, for a while, parameters that no per-map work depends on. None changes nothing."""
    usual = planner.parameters
    if changes := {name: value for name, value in values.items() if value is not None}:
        planner.parameters = dataclasses.replace(usual, **changes)
    try:
        yield
    finally:
        planner.parameters = usual
