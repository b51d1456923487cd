"""The version, from package.xml, which is where ROS's release tools raise it.

An install's metadata would not do: it is stale in a checkout, and colcon leaves the old beside it.
"""

from pathlib import Path
from xml.etree import ElementTree as ET

# An install has a copy in this folder, and a checkout has the original above it.
_PLACES = (folder / "package.xml" for folder in Path(__file__).parents[:2])
_MANIFEST = next(filter(Path.exists, _PLACES), None)

__version__: str = ET.parse(_MANIFEST).findtext("version", "") if _MANIFEST else "unknown"
