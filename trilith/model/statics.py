"""Whether a finite body can stand as it is held and loaded."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from trilith.model.curves import XY, as_xy, distance, norm, normal
from trilith.model.errors import InputError
from trilith.model.layout import key_of
from trilith.model.parts import Edge, PointSupport
from trilith.model.rigid import RANK_TOLERANCE, rigid_motions
from trilith.model.rim import Rim
from trilith.model.section import GAUSS_T, GAUSS_WEIGHTS, Section
from trilith.model.supports import Support
from trilith.model.tensors import Array
from trilith.model.topology import JOINED

# Loads whose ends were typed to five digits are out of balance by up to this share of their size.
_TYPED = 1e-4
# Below this share, an imbalance is the rounding of the sum itself.
_ROUNDING = 1e-13
# Supports that meet agree if their displacements do to the digits that people type.
_SAME_DISPLACEMENT = 1e-6


def balanced(section: Section, supports: Sequence[Support], stage: int) -> Section:
    """The section with its loads exactly in balance on every rigid motion that is free; or a refusal."""
    modes = section.rigid_modes
    net, gross = section.resultant
    excess = modes @ net
    if np.abs(excess).max(initial=0.0) <= _ROUNDING * gross.max():
        return section
    if np.abs(excess).max() > _TYPED * gross.max():
        raise InputError(_out_of_balance(section, modes.T @ excess, supports, stage))
    # A traction that follows the free motions does work on them through the mass matrix of the outer edges.
    mass = np.zeros((4, 4))
    for edge in section.edges:
        if edge.right is None:
            motions = rigid_motions(edge.curve.point(GAUSS_T))
            mass += np.einsum("n,nia,nib->ab", norm(edge.curve.velocity(GAUSS_T)) * GAUSS_WEIGHTS, motions, motions)
    return replace(section, balancing=-modes.T @ np.linalg.solve(modes @ mass @ modes.T, excess))


def _out_of_balance(section: Section, excess: Array, supports: Sequence[Support], stage: int) -> str:
    size = section.frame.size
    excess = np.where(np.abs(excess) > _TYPED * section.resultant.gross.max() / 4, excess, 0.0)
    parts = [
        f"a force of {force * size:.4g} MN/m along {axis}" for axis, force in zip("xyz", excess, strict=False) if force
    ]
    if excess[3]:
        parts.append(f"a moment of {excess[3] * size**2:.4g} MN m/m about {section.frame.describe((0, 0))}")
    left = " and ".join(parts) + (f" in stage {stage}" if stage > 1 else "")
    for i, support in enumerate(supports):
        if support.at is not None:
            return (
                f"{key_of('support', i, support)}: a point support cannot carry a force, but the loads are not in "
                f"equilibrium: they leave {left}; give the support a length, with from and to"
            )
    return f"load: the body is not in equilibrium: no support resists {left}; balance the loads or add a support"


def _holds(section: Section, edge: Edge, t: float) -> tuple[Array, Array]:
    """The directions (k, 3) in which an outer edge is held at one parameter, and its displacement along each."""
    assert edge.condition is not None
    directions = edge.condition.directions(normal(edge.curve, t))[list(edge.held)]
    return directions, directions @ section.displacement(edge, t)


def _can_meet(directions: Array, values: Array, scale: float) -> bool:
    """Whether one displacement has all these values along these directions."""
    fitted = directions @ np.linalg.lstsq(directions, values, rcond=RANK_TOLERANCE)[0]
    return bool(np.abs(fitted - values).max(initial=0.0) <= _SAME_DISPLACEMENT * scale)


def _largest_imposed(section: Section, supports: Sequence[Support]) -> float:
    return max((np.abs(support.end_values()).max() for support in supports), default=0.0) / section.frame.size


def check_supports_meet(section: Section, supports: Sequence[Support]) -> None:
    """Refuse supports that would tear the body where they meet, which would take an infinite force."""
    scale = _largest_imposed(section, supports)
    for loop in section.outer_loops if scale else ():
        for before, after in zip([loop[-1], *loop[:-1]], loop, strict=True):
            first, second = (edge.condition.support if edge.condition else None for edge in (before, after))
            if first is None or second is None:
                continue
            directions, values = zip(_holds(section, before, 1.0), _holds(section, after, 0.0), strict=True)
            if not _can_meet(np.vstack(directions), np.concatenate(values), scale):
                raise InputError(
                    f"{key_of('support', second, supports[second])}.displacement: where it meets "
                    f"{key_of('support', first, supports[first])}, at {section.frame.describe(after.curve.start)}, "
                    "the two impose different displacements; leave a gap between them, or make one a roller"
                )


def point_supports(section: Section, supports: Sequence[Support], rim: Rim, moved: bool) -> tuple[PointSupport, ...]:
    """What the supports at points hold, each direction fixing one more rigid motion; or a refusal.

    Unless ``moved``, they impose no displacement yet. A roller at a corner takes the normal of whichever side stops
    the rigid motion best.
    """
    indices = [i for i, support in enumerate(supports) if support.at is not None]
    choices = [_choices(section, supports, i, rim, moved) for i in indices]
    found: list[PointSupport] = []
    for count in range(1, len(indices) + 1):
        trials = [[hold for holds in trial for hold in holds] for trial in product(*choices[:count])]
        found = max(trials, key=lambda holds: _leverage(section, holds))
        if _leverage(section, found) <= RANK_TOLERANCE:
            raise InputError(
                f"{key_of('support', indices[count - 1], supports[indices[count - 1]])}: a point support only stops "
                "rigid motion, but other supports already stop this one, so it would carry a force; make it a roller, "
                "remove it, or give it a length with from and to"
            )
    return tuple(found)


def _leverage(section: Section, holds: Sequence[PointSupport]) -> float:
    """How firmly each hold stops a free motion of its own: 0 if one of them is redundant."""
    if len(holds) > len(section.rigid_modes):
        return 0.0
    rows = np.array([hold.direction @ rigid_motions(np.array(hold.point)) for hold in holds]).reshape(-1, 4)
    return float(np.linalg.svd(rows @ section.rigid_modes.T, compute_uv=False).min()) if holds else 1.0


def _choices(
    section: Section, supports: Sequence[Support], index: int, rim: Rim, moved: bool
) -> list[list[PointSupport]]:
    """The ways to read one point support, without the directions that an edge already holds there."""
    support, key = supports[index], key_of("support", index, supports[index])
    point = _place(section, support, rim, key)
    here = np.array([point])
    beside = [
        (edge, float(edge.curve.nearest(here)[0]))
        for edge in section.edges
        if edge.right is None and distance(edge.curve, here)[0] <= JOINED * section.tolerance
    ]
    holds = [_holds(section, edge, t) for edge, t in beside]
    held = np.vstack([np.empty((0, 3)), *(directions for directions, _ in holds)])
    values = np.concatenate([np.empty(0), *(values for _, values in holds)])
    imposed = support.end_values()[0] / section.frame.size * moved

    if support.type == "fixed":
        # Along z there is one rigid motion at most, and holding it or not changes no stress.
        readings = [np.eye(3)[: 3 if section.rigid_modes[:, 2].any() else 2]]
    else:
        readings = [np.append(normal(edge.curve, t), 0.0)[None] for edge, t in beside]
    found = []
    for directions in readings:
        if not _can_meet(
            np.vstack([held, directions]), np.append(values, directions @ imposed), _largest_imposed(section, supports)
        ):
            raise InputError(f"{key}.displacement: the support of the edge there imposes another displacement")
        _, strengths, rows = np.linalg.svd(directions - directions @ np.linalg.pinv(held) @ held)
        new = rows[: (strengths > math.sqrt(RANK_TOLERANCE)).sum()]
        new = directions if len(new) == len(directions) else new
        found.append([PointSupport(point, direction, float(direction @ imposed)) for direction in new])
    return found


def _place(section: Section, support: Support, rim: Rim, key: str) -> XY:
    """A fixed point may be anywhere in the body. A roller must be on its edge, which gives it a normal."""
    assert support.at is not None
    local, in_rock = section.locate(section.frame.inward([support.at]))
    if support.type == "fixed" and in_rock[0]:
        return as_xy(local[0])
    point = rim.snapped(support.at, f"{key}.at")
    if not section.locate(np.array([point]))[1][0]:
        raise InputError(f"{key}.at: an opening takes that point away")
    return point
