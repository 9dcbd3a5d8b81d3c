"""How the work round a solve grows, from a tenth of each limit to the limit. Nothing is solved.

The steps are checking a case, locating points, planning the check of fields against the case, and drawing.
"""

import io
import math
import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np

import trilith as tl
from trilith.core.framing import overview
from trilith.core.grid import make_grid
from trilith.model import limits
from trilith.reports.figures.components import MAJOR
from trilith.reports.figures.maps import component_figure
from trilith.validation.audit.residuals import Plan

ROCK = tl.Isotropic(E=1000, nu=0.2)
POINTS = 100_000
# Ten times the size may take this many times as long.
TARGET = 15


def underground(openings: list) -> tl.Case:
    return tl.Case(material=ROCK, domain=tl.FullPlane(), in_situ=tl.InSitu(syy=-1), openings=openings)


def lattice(count: int) -> list[list[float]]:
    return (4.0 * np.array(np.divmod(np.arange(count), math.isqrt(count))).T).tolist()


def circles(count: int) -> tl.Case:
    return underground([tl.Circle(center=place, radius=1) for place in lattice(count)])


def rooms(count: int) -> tl.Case:
    return underground([tl.Rectangle(x=(x, x + 2), y=(y, y + 1.5)) for x, y in lattice(count)])


def profile(count: int) -> tl.Case:
    angle = np.arange(count) * math.tau / count
    corners = (5 + 0.1 * np.sin(37 * angle)) * np.array([np.cos(angle), np.sin(angle)])
    return underground([tl.Polygon(points=corners.T.tolist())])


def strips(count: int) -> tl.Case:
    """Each overlaps half of the others."""
    loads = [tl.StripLoad(x=(i, i + count / 2 + 0.5), magnitude=1) for i in range(count)]
    return tl.Case(material=ROCK, domain=tl.HalfPlane(), loads=loads)


def step_times(make: Callable[[int], tl.Case], count: int) -> list[float]:
    """Processor seconds for each step. The map is of a synthetic field."""
    clock = [time.process_time()]
    case = make(count)
    clock.append(time.process_time())
    case.regions_at(np.random.default_rng(0).uniform(*overview(case), (POINTS, 2)))
    clock.append(time.process_time())
    Plan(case)
    clock.append(time.process_time())
    case.plot().savefig(io.BytesIO(), format="png")
    grid = make_grid(case)
    component_figure(case, grid, MAJOR, np.sin(grid.points / 5).prod(axis=1)).savefig(io.BytesIO(), format="png")
    clock.append(time.process_time())
    return [end - start for start, end in pairwise(clock)]


if __name__ == "__main__":
    step_times(rooms, 64)
    steps = f"check the case, s | locate {POINTS:,} points, s | plan the audit, s | sketch and map, s"
    print(f"| case | size | {steps} | times as long | target |\n" + "|---" * 8 + "|")
    for name, make, limit in (
        ("circles", circles, limits.OPENINGS),
        ("rooms of four edges", rooms, limits.OPENINGS),
        ("edges of one opening", profile, limits.EDGES),
        ("overlapping strip loads", strips, limits.LOADS),
    ):
        few = step_times(make, limit // 10)
        many = step_times(make, limit)
        cells = " | ".join(f"{first:.2f} → {second:.2f}" for first, second in zip(few, many, strict=True))
        print(f"| {name} | {limit // 10:,} → {limit:,} | {cells} | {sum(many) / sum(few):.1f} | {TARGET} |", flush=True)
