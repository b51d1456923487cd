"""The version, from package.xml, which is where ROS's release tools raise it.

An install's metadata would not do: it is stale in a checkout, and colcon leaves the old beside it.
"""

import re
from pathlib import Path

# An install has a copy in this folder, and a checkout has the original above it.
_PLACES = (folder / "package.xml" for folder in Path(__file__).parents[:2])
_MANIFEST = next(filter(Path.exists, _PLACES), None)
# An XML parser would add to the start of every planner_server.
_FOUND = _MANIFEST and re.search(r"<version>(.+?)</version>", _MANIFEST.read_text("utf-8"))

__version__: str = _FOUND[1] if _FOUND else "unknown"
