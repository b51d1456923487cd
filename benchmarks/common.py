"""What the benchmarks share: finding maps and queries, timing, progress and tables."""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import ndimage
from tqdm import tqdm

import robust_planner as rp
from robust_planner.arrays import FloatArray

T = TypeVar("T")

BUNDLED = Path(rp.__file__).parent / "maps"
_HEADER = "start_x,start_y,start_yaw,goal_x,goal_y,goal_yaw"


@dataclass(frozen=True)
class Scenario:
    """A map, and queries on it as rows of a start's and a goal's x, y and yaw."""

    name: str
    map_file: Path
    queries: FloatArray


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the arguments that `scenarios` reads."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=BUNDLED,
        help=f"searched for NAME.yaml maps and NAME.csv queries ({_HEADER}); default: bundled",
    )
    parser.add_argument("--maps", nargs="+", metavar="NAME", help="only these maps")
    parser.add_argument("--limit", type=int, help="queries a map")
    return parser


def scenarios(arguments: argparse.Namespace) -> list[Scenario]:
    """Return each map under the chosen folder that has a file of queries by the same name."""
    maps = {file.stem: file for file in arguments.folder.rglob("*.yaml")}
    found: dict[str, Scenario] = {}
    # A map may have several files of queries, and the one nearest the top of the folder counts.
    for file in sorted(arguments.folder.rglob("*.csv"), key=lambda each: (len(each.parts), each)):
        if file.stem not in found and file.stem in maps and file.stem in (arguments.maps or maps):
            header, *rows = file.read_text(encoding="utf-8-sig").splitlines() or [""]
            if header.replace(" ", "") == _HEADER:
                queries = np.loadtxt(rows[: arguments.limit], delimiter=",", ndmin=2)
                found[file.stem] = Scenario(file.stem, maps[file.stem], queries)
    if not found:
        raise SystemExit(f"no NAME.yaml with a NAME.csv headed {_HEADER} in {arguments.folder}")
    return list(found.values())


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Return the milliseconds that `work` took, and its result."""
    began = time.perf_counter()
    result = work()
    return (time.perf_counter() - began) * 1e3, result


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """Return the least milliseconds that `work` took."""
    return min(timed(work)[0] for _ in range(repeats))


def yardstick(grid: rp.Grid) -> float:
    """Return the milliseconds of SciPy's distance transform of the map: a unit across machines."""
    free = grid.data == 0
    return best_of(3, lambda: ndimage.distance_transform_edt(free))


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Show a bar over the items, on a terminal only."""
    shown: Iterable[T] = tqdm(items, desc=label, total=total, leave=False, disable=None)
    return shown


def resident_bytes(entry: str, pid: int | str = "self") -> int:
    """Return a process's memory: "VmRSS" for what it holds, or "VmHWM" for the most it has held."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(entry)) * 1024


def geometric_mean(values: Iterable[float]) -> float:
    """Return the mean that suits ratios."""
    return float(np.exp(np.mean(np.log(list(values)))))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table whose columns line up."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |")
    print(flush=True)
