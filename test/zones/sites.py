"""Small sites with zones, and an independent judge of the rules. Lengths are in metres."""

import math

import numpy as np
import shapely.geometry as shapely

import robust_planner as rp

OBEYING = ("vcdp", "flow_cut", "dubins", "spatial_network", "hybrid_astar")
CART = [[0.4, 0.25], [0.4, -0.25], [-0.2, -0.25], [-0.2, 0.25]]


def floor(width, height, *boxes, kind="occupancy"):
    data = np.zeros((round(20 * height), round(20 * width)), np.int8)
    for left, bottom, right, top in np.round(20 * np.reshape(boxes, (-1, 4))).astype(int):
        data[bottom:top, left:right] = 100
    return rp.Grid(data, 0.05, kind=kind)


def ring():
    """Two aisles round a block. `AISLE` is the lower one."""
    return floor(12, 7, (3, 2, 9, 5))


AISLE = 3, 0, 9, 2


def zone(kind, place, name="z", **fields):
    if np.ndim(place) == 1:
        left, bottom, right, top = place
        place = (left, bottom), (right, bottom), (right, top), (left, top)
    vertices = [{"x": x, "y": y} for x, y in place]
    return {"zoneId": name, "zoneType": kind, "vertices": vertices, **fields}


def lane(place, direction=0.0, limitation="RESTRICTED", kind="DIRECTED", name="lane"):
    return zone(kind, place, name, direction=direction, limitation=limitation)


def zone_set(*zones):
    return {"mapId": "map", "zoneSetId": "test", "zones": list(zones)}


def polygon(zone):
    return shapely.Polygon([(each["x"], each["y"]) for each in zone["vertices"]])


def wrong_way(zone, poses):
    """How far a path goes against a lane, or further across a two-way one than along it."""
    area, total = polygon(zone), 0.0
    for a, b in zip(poses[:-1, :2], poses[1:, :2], strict=True):
        angle = math.atan2(*(b - a)[::-1]) - zone["direction"]
        along, across = math.cos(angle), abs(math.sin(angle))
        wrong = across - abs(along) if zone["zoneType"] == "BIDIRECTED" else -along
        if wrong > 0 and (a != b).any():
            total += wrong * shapely.LineString([a, b]).intersection(area).length
    return total


def assert_lawful(zones, planner, grid, plan):
    for each in zones["zones"]:
        if each.get("limitation", "SOFT") != "SOFT":
            assert wrong_way(each, plan.poses) <= max(0.01, 0.1 * grid.resolution)
        if each["zoneType"] == "BLOCKED" and len(plan.poses) > 1 and not plan.start_escape:
            gap = shapely.LineString(plan.poses[:, :2]).distance(polygon(each))
            assert gap >= planner.parameters.shape.inner_radius - 0.02 * grid.resolution


def random_zones(rng, grid):
    """Quadrilaterals of any kind, one in each of some ninths of the map. Some fill their ninth."""
    zones, pitch = [], np.array(grid.shape[::-1]) / 3
    for ninth in rng.permutation(9)[: rng.integers(1, 8)]:
        inset = rng.uniform(0, 0.45, (4, 2)) * (rng.random() < 0.6)
        corners = np.add(divmod(ninth, 3), abs([(0, 0), (1, 0), (1, 1), (0, 1)] - inset))
        place, name = grid.to_world(corners * pitch).tolist(), f"zone {ninth}"
        direction = rng.choice([rng.uniform(-3, 3), grid.origin[2] / 2, math.pi / 2])
        kinds = [
            lane(place, direction, str(rng.choice(["SOFT", "STRICT"])), name=name),
            lane(place, direction, name=name),
            lane(place, direction, name=name),
            lane(place, direction, str(rng.choice(["SOFT", "RESTRICTED"])), "BIDIRECTED", name),
            zone("SPEED_LIMIT", place, name, maximumSpeed=rng.uniform(0.05, 0.6)),
            zone("PENALTY", place, name, penaltyFactor=rng.choice([0.5, 1])),
            zone("PRIORITY", place, name, priorityFactor=rng.random()),
            zone("BLOCKED", place, name),
        ]
        zones.append(kinds[rng.integers(len(kinds))])
    return zone_set(*zones)
