"""Lets the tests run in a checkout whose kernels were compiled elsewhere, as by `colcon build`.

pytest imports the checkout's own package, which hides the installed one. So the installed kernels
are linked into it for the length of the run.
"""

import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
LINKS = []


def link_installed_kernels():
    for source in (CHECKOUT / "robust_planner").rglob("*.pyx"):
        kernel = source.with_suffix(EXTENSION_SUFFIXES[0])
        if kernel.exists():
            continue
        places = (Path(folder, kernel.relative_to(CHECKOUT)) for folder in sys.path)
        if installed := next(filter(Path.exists, places), None):
            kernel.unlink(missing_ok=True)  # A dead link from a run that was killed.
            kernel.symlink_to(installed.resolve())
            LINKS.append(kernel)


def pytest_unconfigure():
    for link in LINKS:
        link.unlink(missing_ok=True)


link_installed_kernels()
