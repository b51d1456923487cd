"""A slow, plain judge of paths that shares no geometry with the package."""

import json

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree


def obstacle_mask(grid, allow_unknown=False, threshold=65):
    solid = grid.data >= (100 if grid.kind == "costmap" else threshold)
    return solid if allow_unknown else solid | (grid.data < 0)


def closed_mask(grid):
    return (grid.data == 99) & (grid.kind == "costmap")


def in_cells(grid, points):
    x, y, yaw = grid.origin
    points = np.asarray(points, float)
    turned = (points[:, 0] - x + 1j * (points[:, 1] - y)) * np.exp(-1j * yaw) / grid.resolution
    return np.column_stack([turned.real, turned.imag])


def distance_to_squares(mask, points):
    """The distance from points in cell coordinates to the mask's squares or the map's outside."""
    solid = np.pad(mask, 1, constant_values=True)
    rim = np.argwhere(solid & ndimage.binary_dilation(~solid, np.ones((3, 3))))[:, ::-1] - 0.5
    column, row = (np.floor(points).astype(int) + 1).clip(0, np.array(solid.shape[::-1]) - 1).T
    if len(rim) == 0:
        return np.zeros(len(points))
    _, nearest = cKDTree(rim).query(points, k=list(range(1, min(32, len(rim)) + 1)))
    gaps = np.maximum(np.abs(rim[nearest] - points[:, None]) - 0.5, 0)
    return np.where(solid[row, column], 0.0, np.linalg.norm(gaps, axis=2).min(axis=1))


def clearance(grid, points, allow_unknown=False):
    """The distance in metres from each world point to the nearest obstacle."""
    mask = obstacle_mask(grid, allow_unknown)
    return distance_to_squares(mask, in_cells(grid, points)) * grid.resolution


def samples(poses, spacing):
    """The poses' positions, and points between them at most `spacing` apart."""
    xy = np.asarray(poses, float)[:, :2]
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(xy, axis=0), axis=1))])
    at = np.union1d(along, np.arange(0, along[-1], spacing))
    return np.column_stack([np.interp(at, along, xy[:, axis]) for axis in range(2)])


def clearance_along(grid, poses, allow_unknown=False):
    return clearance(grid, samples(poses, grid.resolution / 8), allow_unknown)


def joined(grid, start, goal, margin, allow_unknown=False):
    """Whether the ends' cells are joined by centres that keep `margin` metres."""
    centres = np.argwhere(np.ones(grid.shape))[:, ::-1] + 0.5
    distance = distance_to_squares(obstacle_mask(grid, allow_unknown), centres)
    free = distance.reshape(grid.shape) * grid.resolution >= max(margin, 1e-9)
    labels, _ = ndimage.label(free & ~closed_mask(grid))
    (a_x, a_y), (b_x, b_y) = in_cells(grid, [start[:2], goal[:2]]).astype(int)
    return labels[a_y, a_x] == labels[b_y, b_x] != 0


def widest_margin(grid, start, goal, per_cell=12):
    """The most metres that a way between the ends can keep from obstacles, on a far finer lattice.

    The lattice has a point at every corner of a cell, so its distances to the squares are exact.
    """
    solid = np.kron(np.pad(obstacle_mask(grid), 1, constant_values=True), np.ones((per_cell,) * 2))
    touched = ndimage.maximum_filter(solid, 2) > 0
    distance = ndimage.distance_transform_edt(~touched) * grid.resolution / per_cell
    (a_x, a_y), (b_x, b_y) = np.round(
        (in_cells(grid, [start[:2], goal[:2]]) + 1) * per_cell
    ).astype(int)
    low, high = 0.0, distance.max()
    while high - low > 0.01 * grid.resolution:
        middle = (low + high) / 2
        labels, _ = ndimage.label(distance >= middle)
        low, high = (middle, high) if labels[a_y, a_x] == labels[b_y, b_x] != 0 else (low, middle)
    return low


def depth(grid, points, allow_unknown=False):
    """How many metres inside an obstacle each world point is."""
    outside = np.argwhere(~obstacle_mask(grid, allow_unknown))[:, ::-1] + 0.5
    gaps = [np.maximum(np.abs(outside - point) - 0.5, 0) for point in in_cells(grid, points)]
    return np.array([np.linalg.norm(gap, axis=1).min() for gap in gaps]) * grid.resolution


def angle_between(a, b):
    return np.abs(np.angle(np.exp(1j * (np.asarray(a) - b))))


def tightest_turn(poses):
    """The least turning radius between consecutive poses."""
    chords = np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1)
    bends = 2 * np.abs(np.sin(np.diff(poses[:, 2]) / 2))
    return (chords[bends > 1e-6] / bends[bends > 1e-6]).min(initial=np.inf)


def margin_of(planner):
    settings = planner.parameters
    if planner.name == "flow_cut":
        return settings.width / 2
    return settings.robot_radius + getattr(settings, "position_tolerance", 0.0)


def assert_safe(planner, grid, plan):
    settings, margin, slack = planner.parameters, margin_of(planner), 1e-5 * grid.resolution
    if planner.name == "flow_cut" and planner.moves_a_body:  # A manoeuvre keeps no corridor.
        margin = settings.robot_radius
    points = samples(plan.poses, grid.resolution / 8)
    gaps = clearance(grid, points, settings.allow_unknown)
    column, row = in_cells(grid, points).astype(int).T
    legal = (gaps >= margin - slack) & ~closed_mask(grid)[row, column]
    inside = int(np.argmax(gaps > 0))
    # A car cannot follow the staircase of a slanted edge, so the manual allows it 0.3 cells.
    is_car = planner.name == "dubins" or not settings.turn_in_place
    wobble = (0.1 + 0.3 * is_car) * grid.resolution
    if inside:
        depths = depth(grid, points[:inside], settings.allow_unknown)
        assert 0 < settings.start_tolerance >= depths[0] - slack, "starts too deep"
        assert abs(plan.details["start_depth"] - depths[0]) < slack
        deeper = depths - np.minimum.accumulate(depths)
        assert deeper.max() < wobble, "goes deeper into an obstacle"
    assert gaps[inside:].min() > 0, "touches an obstacle"
    assert plan.min_clearance <= gaps.min() + slack, "claims more clearance than it has"
    if legal.all() or len(points) == 1:
        return

    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    leaving = along < plan.details["start_escape"]
    arriving = along > along[-1] - plan.details["goal_approach"]
    between = along[-1] - plan.details["start_escape"] - plan.details["goal_approach"]
    if planner.name == "flow_cut" and between < slack:
        arriving = ~leaving  # The two meet before either has reached the margin.
    assert legal[~leaving & ~arriving].all(), "is inside its margin and does not say so"
    for stretch in gaps[leaving], gaps[arriving][::-1]:
        fall = np.minimum(np.maximum.accumulate(stretch), margin) - stretch
        assert fall.max(initial=0) < wobble, "nears an obstacle inside its margin"
    assert (
        plan.details["start_escape"]
        <= 2 * margin + 1.0 + 3 * grid.resolution + settings.start_tolerance
    )
    closed = closed_mask(grid)[row, column]
    beside = distance_to_squares(closed_mask(grid), in_cells(grid, points[:1]))[0] < 1
    assert closed[0] or inside or (is_car and beside) or not closed.any(), "enters a closed cell"
    if leaving.any():
        assert gaps[0] < margin + slack or not legal[0], "escapes from a legal start"
    if arriving.any():
        assert planner.name == "flow_cut"
        assert gaps[-1] >= settings.robot_radius - slack


def assert_drivable(planner, grid, plan, start, goal):
    poses, settings = plan.poses, planner.parameters
    assert poses.shape[1:] == (3,)
    assert np.isfinite(poses).all()
    assert tuple(poses[0, :2]) == tuple(start[:2])
    moved = np.linalg.norm(poses[-1, :2] - goal[:2])
    assert abs(plan.details["goal_moved"] - moved) < 1e-6
    if plan.details["partial"]:
        assert settings.allow_partial
    else:
        assert moved <= settings.goal_tolerance + 1e-6
    may_turn = settings.goal_yaw_tolerance if planner.keeps_headings else 0
    turned = angle_between(poses[-1, 2], goal[2])
    turned = {"exact": turned, "either": min(turned, np.pi - turned), "any": 0}
    assert plan.details["partial"] or turned[settings.goal_heading] <= may_turn + 1e-6

    steps = np.diff(poses[:, :2], axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    assert abs(plan.length - lengths.sum()) < 1e-5
    assert (lengths <= grid.resolution * (1 + 1e-5)).all(), "has poses over a cell apart"
    if planner.moves_a_body or plan.manoeuvres:
        assert angle_between(poses[0, 2], start[2]) < 1e-6
        assert_within_limits(planner, poses, grid.resolution)
        return
    assert (lengths > 0).all(), "repeats a pose"
    slip = angle_between(np.arctan2(steps[:, 1], steps[:, 0]), poses[:-1, 2])
    real = lengths > 1e-3 * grid.resolution
    if planner.name == "dubins":
        assert angle_between(poses[0, 2], start[2]) < 1e-6
        assert tightest_turn(poses) >= 0.99 * settings.turning_radius
        # pose_spacing cuts up steps of a cell, in which the steering may change.
        whole = grid.resolution if settings.pose_spacing else lengths
        assert (slip <= 0.52 * whole / settings.turning_radius + 1e-3)[real].all()
    else:
        assert (slip[real] < 1e-3).all(), "does not face along its travel"


def assert_within_limits(planner, poses, cell):
    """Assert that a body's motion neither slides nor does what the robot cannot."""
    settings, steps = planner.parameters, np.diff(poses[:, 0] + 1j * poses[:, 1])
    turns = np.angle(np.exp(1j * np.diff(poses[:, 2])))
    ahead = steps * np.exp(-1j * (poses[:-1, 2] + turns / 2))
    moves = np.abs(steps) > 2e-4 * cell
    aside = np.minimum(np.abs(turns) / 2, 0.1) + np.abs(steps) + 0.01
    assert (np.abs(turns) < 0.5).all(), "turns in a large step"
    if settings.allow_sideways:
        return
    assert (np.abs(ahead.imag) <= aside * np.abs(steps))[moves].all(), "slides"
    assert settings.allow_reverse or (ahead.real > 0)[moves].all(), "reverses"
    if planner.name == "dubins" or not settings.turn_in_place:
        assert tightest_turn(poses) >= 0.99 * settings.turning_radius, "turns too tightly"


def assert_keeps_promises(planner, grid, plan, start, goal):
    """Assert that the plan is safe, drivable, and honest about itself."""
    assert_safe(planner, grid, plan)
    assert_drivable(planner, grid, plan, start, goal)
    assert plan.details["planner"] == planner.name
    json.dumps(plan.details, allow_nan=False)
