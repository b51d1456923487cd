"""A plan's layers as RViz markers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from robust_planner.plan import Layer
from robust_planner.ros.paths import points
from robust_planner.session.drawing import drawings


def marker_array(layers: Iterable[Layer], header: Header) -> MarkerArray:
    """Return markers that replace all earlier ones, each in a namespace named for its layer."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for drawing in drawings(layers):
        marker = Marker(
            header=header,
            id=len(markers),
            ns=drawing.name,
            type=drawing.marker_type,
            scale=Vector3(**dict(zip("xyz", drawing.scale, strict=True))),
            color=ColorRGBA(**dict(zip("rgba", drawing.rgba, strict=True))),
            points=points(np.column_stack([drawing.points, np.zeros(len(drawing.points))])),
        )
        marker.pose.position.z = drawing.height
        markers.append(marker)
    return MarkerArray(markers=markers)
