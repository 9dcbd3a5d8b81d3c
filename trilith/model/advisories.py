"""What is allowed in a case, but probably not meant."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from trilith.model.curves import normal
from trilith.model.ground import Body, FullPlane
from trilith.model.layout import key_of
from trilith.model.loads import WeightLoad
from trilith.model.materials import Compliance
from trilith.model.tensors import as_tensor

if TYPE_CHECKING:
    from trilith.model.case import Case

# A component this small beside the whole comes from rounding the normal.
_ROUNDING = 1e-9


def advisories(case: "Case") -> Iterator[str]:
    yield from _in_situ(case)
    yield from _weights(case)
    yield from _rim(case)
    for key, material in case.materials():
        if isinstance(material, Compliance) and material.looks_like_stiffness():
            yield (
                f"{key}.matrix looks like a stiffness, but it is read as a compliance, in 1/MPa. A rock's compliance "
                "has entries far below 1, and negative ones for Poisson's ratio; if this is a stiffness, invert it"
            )
    if not case.is_loaded:
        yield "no load or opening induces any stress"


def _in_situ(case: "Case") -> Iterator[str]:
    in_situ = case.in_situ
    section = case.section()
    if isinstance(case.domain, Body):
        for edge in section.edges:
            if edge.role == "outline" and not any(edge.held):
                stress = section.in_situ_stress(edge.curve.point(0.5), edge.left)
                scale = max(np.abs(stress).max(), in_situ.unit_weight * section.frame.size)
                if np.abs(as_tensor(stress)[:, :2] @ normal(edge.curve, 0.5)).max() > _ROUNDING * scale:
                    yield "in_situ: it leaves a traction on the body's free edge, which is taken to stay there"
                    return
    elif not isinstance(case.domain, FullPlane):
        if in_situ.syy or in_situ.sxy or in_situ.syz:
            yield "in_situ: syy, sxy or syz leaves a traction on the ground surface, which is taken to stay there"
    elif in_situ.unit_weight and any(figure.bounds[1, 1] > section.surface for figure in case.layout.figures):
        yield "in_situ: an opening reaches above y = 0, where unit_weight puts the rock in tension"


def _weights(case: "Case") -> Iterator[str]:
    weighs = any(isinstance(load, WeightLoad) for load in case.loads)
    if weighs and case.in_situ.unit_weight:
        yield "in_situ.unit_weight and a weight load both act, so the weight of the ground counts twice"
    if not weighs and not case.in_situ.unit_weight:
        for i, region in enumerate(case.regions):
            if region.unit_weight:
                yield f"{key_of('region', i, region)}.unit_weight is unused: add a weight load or in_situ.unit_weight"


def _rim(case: "Case") -> Iterator[str]:
    layout = case.layout
    if not layout.body:
        return
    for kind, stretches in (("load", layout.load_stretches), ("support", layout.support_stretches)):
        for i, stretch in stretches.items():
            if layout.rim.is_long_way(stretch):
                yield (
                    f"{kind}[{i + 1}] runs anticlockwise from its from to its to, which is the long way round the "
                    "body; swap them for the short way"
                )
    for edge, applied in case.section().loading.items():
        if edge.condition is not None and edge.condition.support is not None and not all(edge.held):
            across = applied.displacement[:, :2] @ normal(edge.curve, 0.5)
            if applied.displacement.any() and np.abs(across).max() < _ROUNDING * np.abs(applied.displacement).max():
                yield f"support[{edge.condition.support + 1}].displacement is along the roller, which ignores it"
                return
