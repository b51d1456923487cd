"""A site's zones, as VDA 5050 states them. In metres, in the map's frame."""

from robust_planner.zones.vda5050 import ZoneWarning, as_zone_set
from robust_planner.zones.zone_set import SpeedMask, Zone, ZoneSet

__all__ = ["SpeedMask", "Zone", "ZoneSet", "ZoneWarning", "as_zone_set"]
