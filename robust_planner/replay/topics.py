"""Decides which of a bag's topics plays which part."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from robust_planner.errors import InputError
from robust_planner.replay.definitions import CLOCK, ESTIMATE, GRID, PATCH, PATH, POSE, TRANSFORMS

Roles = dict[tuple[str, str], str]
"""By topic and type, one of: grid, patch, reward, goal, start, tf, tf_static, plan, clock and
estimate."""


def assign_roles(
    present: Iterable[tuple[str, str]],
    flags: Mapping[str, str],
    preferred: Mapping[str, Any],
    *,
    has_goal: bool,
) -> Roles:
    """Return the topics to read.

    Args:
        present: The bag's topics and their types.
        flags: Topics that must be used, by setting (such as map_topic); empty means none.
        preferred: Topics to use if the bag has them, as a robot's parameter file names them.
        has_goal: Whether there is a goal even if the bag has none.

    Raises:
        InputError: A topic is missing, or there are several to choose from.
    """
    topics = sorted(present)

    def of(kind: str) -> list[str]:
        return [topic for topic, its_kind in topics if its_kind == kind]

    def pick(setting: str, kind: str, candidates: list[str]) -> str:
        if setting in flags:
            if not flags[setting]:
                return ""
            if not (candidates := _named(flags[setting], of(kind))):
                raise InputError(
                    f"the bag has no {kind} on '{flags[setting]}'{_choices(setting, of(kind))}"
                )
        elif named := _named(preferred.get(setting, ""), of(kind)):
            candidates = named
        if len(candidates) > 1:
            raise InputError(f"the bag has several {kind} topics{_choices(setting, candidates)}")
        return candidates[0] if candidates else ""

    reward = pick("reward_topic", GRID, [])
    grid = pick("map_topic", GRID, [topic for topic in of(GRID) if topic != reward])
    if not grid:
        listed = ", ".join(topic for topic, _ in topics)
        raise InputError(f"the bag has no {GRID} to plan on, only {listed}")

    starts = _named("start_pose", of(POSE))
    goals = [
        topic for topic in of(POSE) if topic not in starts and (not has_goal or "goal" in topic)
    ]
    moving = [topic for topic in of(TRANSFORMS) if not topic.endswith("_static")]
    trees = sorted({*moving, *(topic.removesuffix("_static") for topic in of(TRANSFORMS))})
    tree = pick("tf_topic", TRANSFORMS, _nearest(trees, grid))
    # Nav2 publishes half a dozen Paths, of which only `plan` is the global planner's.
    plans = of(PATH) if len(of(PATH)) == 1 else _nearest(_named("plan", of(PATH)), grid)

    # A localiser's poses only add to a replay, so several of them are no reason to refuse it.
    estimates = _nearest([topic for topic in of(ESTIMATE) if "initialpose" not in topic], grid)
    estimates = estimates if len(estimates) == 1 else []

    roles = {
        (grid, GRID): "grid",
        (f"{grid}_updates", PATCH): "patch",
        (reward, GRID): "reward",
        (tree, TRANSFORMS): "tf",
        (f"{tree}_static", TRANSFORMS): "tf_static",
        (pick("plan_topic", PATH, plans), PATH): "plan",
        **{(topic, POSE): "start" for topic in _nearest(starts, grid)},
        **{
            (topic, ESTIMATE): "start"
            for topic in _nearest(_named("initialpose", of(ESTIMATE)), grid)
        },
        (pick("covariance_topic", ESTIMATE, estimates), ESTIMATE): "estimate",
        **{(topic, CLOCK): "clock" for topic in of(CLOCK)[:1]},
        (pick("goal_topic", POSE, goals), POSE): "goal",
    }
    return {key: role for key, role in roles.items() if key in topics}


def _named(name: str, topics: list[str]) -> list[str]:
    """Return the topic of that very name, or else those that have it in some namespace."""
    if not name:
        return []
    exact = [topic for topic in topics if topic.lstrip("/") == name.lstrip("/")]
    return exact or [topic for topic in topics if topic.endswith(f"/{name}")]


def _nearest(topics: list[str], grid: str) -> list[str]:
    """Return the topic in the namespace nearest to the grid's, as the same robot's, or them all."""
    above = [topic for topic in topics if grid.startswith(topic.rpartition("/")[0] + "/")]
    depth = max((topic.count("/") for topic in above), default=0)
    return [topic for topic in above if topic.count("/") == depth] or topics


def _choices(setting: str, topics: list[str]) -> str:
    flag = "--" + setting.replace("_", "-")
    return "; choose one:" + "".join(f"\n  {flag} {topic}" for topic in topics) if topics else ""
