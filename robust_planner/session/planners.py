"""The planners that a session has used, each kept with its per-map work."""

from __future__ import annotations

import dataclasses
from typing import Any

from robust_planner.errors import InputError, did_you_mean
from robust_planner.parameters import specs
from robust_planner.pipeline import Planner
from robust_planner.registry import PLANNER_NAMES, planner_class
from robust_planner.session.errors import UnknownPlannerError
from robust_planner.session.grids import FramedGrid
from robust_planner.session.settings import Configuration
from robust_planner.zones import SpeedMask, ZoneSet

# GridBased is what Nav2's stock trees ask for.
_CONFIGURED_IDS = ("", "gridbased")


def planner_name(requested: str, configuration: Configuration | None = None) -> str:
    """Return the id or planner that a request means, or nothing for the configured planner."""
    configuration = configuration or Configuration()
    if requested in configuration.ids:
        return requested
    name = requested.strip().lower()
    if name in (*_CONFIGURED_IDS, configuration.settings.default_planner_id.lower()):
        return ""
    if name not in PLANNER_NAMES:
        hint = did_you_mean(name, [*PLANNER_NAMES, *configuration.ids])
        raise UnknownPlannerError(f"unknown planner '{requested}'; {hint}")
    return name


@dataclasses.dataclass
class _Made:
    planner: Planner[Any]
    recipe: object
    reward: FramedGrid | None


class Planners:
    """Keeps each planner, which itself knows what work a change of its parameters outdates."""

    def __init__(self) -> None:
        self._made: dict[tuple[str, str], _Made] = {}
        self._last: tuple[object, Planner[Any]] | None = None

    def get(
        self,
        name: str,
        configuration: Configuration,
        reward: FramedGrid | None,
        frame: str,
        speed_mask: SpeedMask | None = None,
    ) -> Planner[Any]:
        """Return the planner of that name or id, or for none the configured one."""
        asked, last = (name, configuration, reward, frame, speed_mask), self._last
        if last is None or last[0] != asked:
            last = self._last = asked, self._configured(*asked)
        return last[1]

    def _configured(
        self,
        name: str,
        configuration: Configuration,
        reward: FramedGrid | None,
        frame: str,
        speed_mask: SpeedMask | None,
    ) -> Planner[Any]:
        planner_id = name if name in configuration.ids else ""
        configuration = configuration.for_id(name)
        name = configuration.settings.planner
        kind = planner_class(name)
        own = specs(kind.Parameters)
        given = {each: value for each, value in configuration.options.items() if each in own}
        reward = reward if "reward_map" in own else None
        if reward and reward.frame != frame:
            raise InputError(f"the rewards are in frame '{reward.frame}', not in '{frame}'")
        error = max(configuration.live_error, given.get("tracking_error", 0.0))
        recipe, made = (
            (given, configuration.size, error, speed_mask),
            self._made.get((planner_id, name)),
        )
        if made is None or made.recipe != recipe or made.reward is not reward:
            fed: dict[str, Any] = {"reward_map": reward.grid} if reward else {}
            if speed_mask:
                fed["zones"] = ZoneSet((given.get("zones") or ZoneSet()).zones, speed_mask)
            parameters = configuration.parameters(name, **fed)
            planner = made.planner if made else kind(parameters)
            planner.parameters = parameters
            made = self._made[planner_id, name] = _Made(planner, recipe, reward)
        return made.planner
