"""A map extruded into a Gazebo world, and the robot that drives in it, as SDF."""

import numpy as np
from scipy import ndimage

BODY_RADIUS, WHEEL_RADIUS, TRACK = 0.20, 0.05, 0.30
_WALL_HEIGHT = 0.5

_WORLD = """\
<sdf version="1.6"><world name="default">
  <physics type="ode">
    <max_step_size>0.002</max_step_size><real_time_update_rate>0</real_time_update_rate>
  </physics>
  <model name="floor"><static>true</static><link name="floor"><collision name="floor">
    <geometry><plane><normal>0 0 1</normal><size>1000 1000</size></plane></geometry>
  </collision></link></model>
  {walls}
  <model name="robot">
    <pose>{x} {y} {wheel_radius} 0 0 {yaw}</pose>
    <link name="base">
      <inertial><mass>4</mass>
        <inertia><ixx>0.05</ixx><iyy>0.05</iyy><izz>0.08</izz></inertia>
      </inertial>
      <collision name="body"><pose>0 0 0.06 0 0 0</pose>
        <geometry><cylinder><radius>{body_radius}</radius><length>0.14</length></cylinder></geometry>
      </collision>
      {casters}
      <sensor name="bumper" type="contact"><contact><collision>body</collision></contact></sensor>
    </link>
    {wheels}
    <plugin name="relay" filename="{relay}"/>
  </model>
</world></sdf>
"""
_CASTER = """
<collision name="{name}"><pose>{x} 0 -0.029 0 0 0</pose>
  <geometry><sphere><radius>0.02</radius></sphere></geometry>
  <surface><friction><ode><mu>0</mu><mu2>0</mu2></ode></friction></surface>
</collision>"""
_WHEEL = """
<link name="{name}_wheel"><pose>0 {y} 0 -1.5707963 0 0</pose>
  <inertial><mass>0.3</mass>
    <inertia><ixx>0.001</ixx><iyy>0.001</iyy><izz>0.001</izz></inertia>
  </inertial>
  <collision name="tyre"><geometry><sphere><radius>{radius}</radius></sphere></geometry></collision>
</link>
<joint name="{name}" type="revolute">
  <parent>base</parent><child>{name}_wheel</child><axis><xyz>0 0 1</xyz></axis>
</joint>"""
_BLOCK = (
    '<collision name="block{index}"><pose>{x} {y} {z} 0 0 {yaw}</pose>'
    "<geometry><box><size>{width} {depth} {height}</size></box></geometry></collision>"
)


def rectangles(mask):
    """Cover a mask exactly with (rows, columns) slices, joining equal runs of adjacent rows."""
    growing = {}
    for row, cells in enumerate([*mask, np.zeros(mask.shape[1], bool)]):
        runs = {(run.start, run.stop) for (run,) in ndimage.find_objects(ndimage.label(cells)[0])}
        for run in sorted(growing.keys() - runs):
            yield slice(growing.pop(run), row), slice(*run)
        growing = dict.fromkeys(runs, row) | growing


def extruded(name, grid, mask):
    """A static model, on one line, with a solid block over each of the mask's cells."""
    blocks = []
    for index, (rows, columns) in enumerate(rectangles(mask)):
        x, y = grid.to_world(((columns.start + columns.stop) / 2, (rows.start + rows.stop) / 2))
        width, depth = ((side.stop - side.start) * grid.resolution for side in (columns, rows))
        place = {"x": x, "y": y, "z": _WALL_HEIGHT / 2, "yaw": grid.origin[2]}
        size = {"width": width, "depth": depth, "height": _WALL_HEIGHT}
        blocks.append(_BLOCK.format(index=index, **place, **size))
    link = f'<link name="blocks">{"".join(blocks)}</link>'
    return f'<model name="{name}"><static>true</static>{link}</model>'


def world(grid, start, relay):
    """The grid's obstacles, and a differential-drive robot at `start` that loads `relay`."""
    casters = [_CASTER.format(name=name, x=x) for name, x in [("front", 0.15), ("back", -0.15)]]
    wheels = [
        _WHEEL.format(name=name, y=side * TRACK / 2, radius=WHEEL_RADIUS)
        for name, side in [("left", 1), ("right", -1)]
    ]
    return _WORLD.format(
        walls=extruded("walls", grid, grid.data == 100),
        **dict(zip(("x", "y", "yaw"), start, strict=True)),
        body_radius=BODY_RADIUS,
        wheel_radius=WHEEL_RADIUS,
        casters="".join(casters),
        wheels="".join(wheels),
        relay=relay,
    )
