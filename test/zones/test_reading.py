"""Zone sets as people save them, and as they get them wrong."""

import json
import math
import pickle

import pytest

import robust_planner as rp
from robust_planner.files import load_zones
from robust_planner.maps import STOCKROOM_ZONES
from robust_planner.zones import ZoneWarning, as_zone_set
from test.zones.sites import AISLE, lane, zone, zone_set

TEXT = STOCKROOM_ZONES.read_text()


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        f"Our zones\n```json\n{TEXT}```\n".encode(),
        TEXT.replace('"zones": [', '/* all */ "zones": [ // first\n').replace("}]", "},]").encode(),
        TEXT.replace("zoneType", "zone_type").replace('"DIRECTED"', '"Directed"').encode(),
        TEXT.replace("0.25", '"0.25"').replace('"directedLimitation', '"limitation').encode(),
        json.dumps(json.loads(TEXT)["zoneSet"]).encode(),
    ],
    ids=range(7),
)
def test_a_file_is_read_however_it_was_saved(saved, tmp_path):
    (tmp_path / "zones.json").write_bytes(saved)
    assert load_zones(tmp_path / "zones.json") == load_zones(STOCKROOM_ZONES)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (TEXT[:300], r"line \d+: not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[]", "expected a JSON object"),
        ('{"zones": [], "zones": [1]}', "given twice"),
        ('{"mapId": "a"}', "'zones' is missing"),
    ],
    ids=range(5),
)
def test_a_bad_file_is_named(text, complaint, tmp_path):
    (tmp_path / "zones.json").write_text(text)
    with pytest.raises(rp.InputError, match=f"zones.json: .*{complaint}"):
        rp.make_planner(zones=tmp_path / "zones.json")


@pytest.mark.parametrize(
    ("bad", "complaint"),
    [
        (zone("BLOKED", AISLE), "did you mean 'blocked'"),
        (zone("BLOCKED", [(0, 0), (1, 1), (2, 2)]), "three or more"),
        (zone("BLOCKED", AISLE) | {"vertices": []}, "three or more"),
        (zone("BLOCKED", [(0, 0), (1, 1), (1, 0), (0, 1)]), "cross"),
        (zone("BLOCKED", (0, 0, math.nan, 1)), "x must be a number"),
        (zone("BLOCKED", [(0, 0)] * 201), "limit is 200"),
        (zone("SPEED_LIMIT", AISLE), "'maximumSpeed' is missing"),
        (zone("SPEED_LIMIT", AISLE, maximumSpeed=0), "maximumSpeed must be"),
        (zone("PENALTY", AISLE, penaltyFactor=2), "from 0 to 1"),
        (zone("DIRECTED", AISLE, direction=0), "'directedLimitation' is missing"),
        (lane(AISLE, 90, name="z"), "radians"),
        (lane(AISLE, 0, "STRICT", "BIDIRECTED", "z"), "unknown limitation"),
        (lane(AISLE, name="z") | {"directedLimitation": "SOFT"}, "differ"),
        (lane((21, 0.5, 22, 1), name="z"), "overlaps"),
        (lane((20, 0, 30, 2), name="z"), "overlaps"),
    ],
)
def test_a_bad_zone_is_named(bad, complaint):
    with pytest.raises(rp.InputError, match=complaint) as caught:
        as_zone_set(zone_set(lane((20, 0, 30, 2)), bad))
    assert "'z'" in str(caught.value)


def test_lanes_may_share_an_edge_and_be_closed_or_clockwise():
    as_zone_set(zone_set(lane(AISLE), lane([(3, 2), (3, 4), (9, 4), (9, 2), (3, 2)])))


def test_the_limits():
    with pytest.raises(rp.InputError, match="limit is 1,000"):
        as_zone_set(zone_set(*[zone("BLOCKED", AISLE)] * 1001))
    circle = [(math.cos(i / 32), math.sin(i / 32)) for i in range(200)]
    with pytest.raises(rp.InputError, match="limit of 10,000"):
        as_zone_set(zone_set(*[zone("BLOCKED", circle)] * 51))


def test_zones_for_a_fleet_manager_get_one_warning():
    with pytest.warns(ZoneWarning, match="not acted on") as caught:
        rp.make_planner(zones=zone_set(zone("RELEASE", AISLE), zone("ACTION", AISLE)))
    assert len(caught) == 1


def test_parameters_with_zones_can_be_pickled():
    parameters = rp.make_planner(zones=STOCKROOM_ZONES).parameters
    assert parameters.zones.priced.polygons
    assert pickle.loads(pickle.dumps(parameters)) == parameters
