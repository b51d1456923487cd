"""Starts that overlap doors, corners, slits and walls, in seeded scenes, before shapely."""

import math
from collections import Counter

import numpy as np
import pytest

import robust_planner as rp
from test.body.shapes import CART, FORKLIFT, FORKS, between
from test.contract.cases import make

shapely = pytest.importorskip("shapely")

CELL, MIDDLE, RADIUS = 0.05, 4 + 4j, 0.22
CHAMFERED = [
    [0.43, 0.25],
    [0.45, 0.23],
    [0.45, -0.23],
    [0.43, -0.25],
    [-0.45, -0.25],
    [-0.45, 0.25],
]
OUTLINES = [None, CART, FORKLIFT, FORKS, CHAMFERED]
DRIVES = [
    {},
    {"allow_reverse": True},
    {"turn_in_place": False, "turning_radius": 0.7},
    {"turn_in_place": False, "turning_radius": 0.7, "allow_reverse": True},
]
# What the manual lets a tail swing or a round car graze, and a little for sampling.
SWING, STAIR = 0.008 + 0.002, 0.016


class Scene:
    """Obstacles that are drawn in a frame of their own, turned by any `rng`, and rasterised."""

    def __init__(self, rng, is_solid):
        self.axis = np.exp(1j * rng.choice([0, rng.uniform(0, math.tau)])) if rng else 1
        rows, columns = np.indices((160, 160))
        local = self.local((columns + 0.5 + 1j * (rows + 0.5)) * CELL)
        solid = is_solid(local.real, local.imag)
        self.grid = rp.Grid(np.where(solid, 100, 0), CELL)
        rows, columns = np.nonzero(np.diff(np.pad(solid, ((0, 0), (1, 1))), axis=1))
        runs = columns[::2], rows[::2], columns[1::2], rows[::2] + 1
        self.obstacles = shapely.union_all(shapely.box(*(CELL * each for each in runs)))

    def local(self, places):
        return (places - MIDDLE) / self.axis

    def pose(self, x, y, yaw):
        place = MIDDLE + (x + 1j * y) * self.axis
        return place.real, place.imag, yaw + np.angle(self.axis)

    def pushed_in(self, outline, y, yaw, depth):
        """The pose that comes from the left, `depth` beyond where it first touches."""
        xs = np.arange(-1.5, 0.5, 0.002)
        poses = np.array([self.pose(x, y, yaw) for x in xs])
        touches = shapely.dwithin(bodies(outline, poses), self.obstacles, 0 if outline else RADIUS)
        return self.pose(xs[touches.argmax()] + depth, y, yaw) if touches.any() else None

    def overlap(self, outline, pose):
        """The least depth that must be shaved off the robot, or the obstacles, to part the two."""
        [body] = bodies(outline, np.array([pose]))
        if not outline:
            return RADIUS - body.distance(self.obstacles)
        near = self.obstacles & body.buffer(0.3)
        depths = np.arange(0, 0.2, 0.001)
        meets = shapely.intersects(shapely.buffer(body, -depths), near)
        meets |= shapely.intersects(shapely.buffer(near, -depths), body)
        return depths[meets].max(initial=0)


def bodies(outline, poses):
    if not outline:
        return shapely.points(poses[:, :2])
    corners = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:]) * (
        np.array(outline) @ [1, 1j]
    )
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))


def random_planner(rng):
    outline, drive = OUTLINES[rng.integers(len(OUTLINES))], DRIVES[rng.integers(len(DRIVES))]
    name = rng.choice(["vcdp", "flow_cut", "dubins", "hybrid_astar"])
    options = {"start_tolerance": 0.1, "position_tolerance": 0, "goal_heading": "any"}
    return make(name, footprint=outline, **drive, **options), outline


def way_out(planner, outline, scene, start, goal):
    """The plan or None, once its way out is found to get no deeper and to be reported."""
    try:
        plan = planner.plan(scene.grid, start, goal)
    except rp.PlanningError as error:
        assert "safety check" not in str(error)  # noqa: PT017 - a refusal is a fair answer here
        return None
    poses = between(plan.poses, 2) if planner.keeps_headings else plan.poses
    on = shapely.dwithin(bodies(outline, poses), scene.obstacles, 0 if outline else RADIUS - 1e-4)
    overlaps = [scene.overlap(outline, pose) for pose in poses[on][:: on.sum() // 8 + 1]]
    may_grow = SWING if outline else 0.001 if planner.robot.turns_in_place else STAIR
    allowed = scene.overlap(outline, start) + may_grow
    assert max(overlaps, default=0) <= allowed, "the overlap grows"
    assert plan.start_escape > 0, "does not report its way out"
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(poses[:, :2], axis=0).T))]
    assert along[on].max(initial=0) <= plan.start_escape + 1e-3, "overlaps after its way out"
    return plan


def visit_all(request, share, visit):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    outcomes, faults = Counter(), []
    for seed in range(first, first + math.ceil(share * count)):
        try:
            outcomes[visit(np.random.default_rng(seed))] += 1
        except AssertionError as error:
            faults.append(f"world {seed}: {error}"[:200])
    print(f"\n{dict(outcomes)}")
    assert not faults, f"{len(faults)} faults:\n" + "\n".join(faults[:20])
    return outcomes


def test_no_robot_is_sent_through_a_door_or_slit_that_is_too_narrow(request):
    def visit(rng):
        planner, outline = random_planner(rng)
        width = np.ptp(np.array(outline)[:, 1]) if outline else 2 * RADIUS
        door, thickness = rng.uniform(0.5, 1) * width, rng.choice([0.08, 0.15, 0.5, 1.0])
        scene = Scene(rng, lambda x, y: (x > 0) & (x < thickness) & (abs(y) > door / 2))
        jambs = shapely.get_parts(scene.obstacles)
        if len(jambs) != 2 or jambs[0].distance(jambs[1]) >= width:
            return "the cells leave room"
        start = scene.pushed_in(outline, rng.normal(0, 0.01), rng.normal(0, 0.02), 0.02)
        assert not way_out(planner, outline, scene, start, scene.pose(2.6, 0, 0)), "passes"
        back = way_out(planner, outline, scene, start, scene.pose(-2.2, 0, math.pi))
        assert back or not planner.parameters.allow_reverse, "may not back out"
        return "refused"

    assert visit_all(request, 0.3, visit)["refused"]


def test_the_overlap_never_grows_in_corners_aisles_and_at_posts(request):
    def visit(rng):
        planner, outline = random_planner(rng)
        half = rng.uniform(0.3, 0.6)
        scene = Scene(
            rng,
            [
                lambda x, y: (x > 0) | (y > half),
                lambda x, y: (x > 0) & (y > 0),
                lambda x, y: (x > -0.5) & (abs(y) > half),
                lambda x, y: np.hypot(x, y) < 0.08,
            ][rng.integers(4)],
        )
        pushed = rng.uniform(-0.2, 0.2), rng.uniform(-math.pi, math.pi), rng.uniform(0.005, 0.06)
        if (start := scene.pushed_in(outline, *pushed)) is None or scene.overlap(
            outline, start
        ) <= 0:
            return "clear"
        return (
            "left" if way_out(planner, outline, scene, start, scene.pose(-2, -1.5, 0)) else "held"
        )

    outcomes = visit_all(request, 0.4, visit)
    assert outcomes["left"] >= outcomes["held"] - 2


def test_a_robot_that_has_drifted_into_a_wall_gets_out(request):
    """It drives along the wall, or up to 0.3 rad away from it. The wall runs along the cells."""

    def visit(rng):
        planner, outline = random_planner(rng)
        scene = Scene(None, lambda x, y: x > 0)
        yaw = math.pi / 2 + rng.choice([0, rng.uniform(0, 0.3)])
        start = scene.pushed_in(outline, -2, yaw, rng.uniform(0.003, 0.09))
        assert way_out(planner, outline, scene, start, scene.pose(-2, 2, 0)), "is held"
        return "left"

    assert visit_all(request, 0.3, visit)["left"]


def test_a_robot_that_has_drifted_into_a_slanted_zone_or_inflation_gets_out(request):
    def visit(rng):
        planner, _ = random_planner(rng)
        scene = Scene(rng, lambda x, y: x > 0)
        data = np.where(scene.grid.data, 99, 0)
        start = scene.pose(rng.uniform(0, 0.1), -1, math.pi / 2 + rng.uniform(0, 0.3))
        try:
            plan = planner.plan(rp.Grid(data, CELL), start, scene.pose(-1.5, 1.5, 0))
        except rp.PlanningError as error:
            raise AssertionError(error) from None
        across = scene.local(plan.poses[:, :2] @ [1, 1j]).real
        assert across.max() <= across[0] + 1.5 * CELL, "goes deeper"
        return "left"

    assert visit_all(request, 0.15, visit)["left"]


@pytest.mark.parametrize("angle", np.arange(0.1, 1.5, 0.2).round(1))
@pytest.mark.parametrize("outline", [None, CART], ids=["disc", "cart"])
def test_a_car_that_has_drifted_into_a_slanted_wall_gets_out(outline, angle):
    scene = Scene(None, lambda x, y: x * math.cos(angle) + y * math.sin(angle) > 0)
    scene.axis = np.exp(1j * angle)
    planner = make("vcdp", footprint=outline, start_tolerance=0.1, **DRIVES[-1])
    start = scene.pushed_in(outline, -1.5, math.pi / 2, 0.01)
    assert way_out(planner, outline, scene, start, scene.pose(-2, 1.5, math.pi / 2))
