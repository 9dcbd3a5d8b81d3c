"""Direct boundary elements with Lekhnitskii's full-plane kernel. The ground surface is discretised like any wall."""

from functools import partial

from trilith.core.levels import Levels
from trilith.model.errors import InputError, suggestion
from trilith.model.limits import refuse_above
from trilith.model.schema import plain_word
from trilith.model.section import Section

# The fast solver takes about 5 kB for each unknown, so this many fit in 8 GB.
UNKNOWNS_LIMIT = 1_500_000
# The papers' elements have a dense matrix, which takes 1.2 GB at this many unknowns.
CLASSIC_UNKNOWNS_LIMIT = 12_000
_NODES = {"constant": 1, "quadratic": 3}


def why_not_applicable(section: Section) -> str | None:
    return None


def method(element: str | None = None, elements: int | None = None) -> Levels:
    from trilith.bem.levels import classic_levels, high_order_levels

    kind = plain_word(element or "high-order")
    if kind == "high_order":
        if elements is not None:
            raise InputError("a number of elements goes with element 'constant' or 'quadratic'")
        return high_order_levels
    if kind not in _NODES:
        raise InputError(f"unknown element '{element}'; {suggestion(kind, ['high-order', *_NODES])}")
    if elements is None or isinstance(elements, bool) or int(elements) != elements:
        raise InputError(f"{kind} elements need their number: give elements, a whole number")
    refuse_above(elements * (_NODES[kind] + 1), CLASSIC_UNKNOWNS_LIMIT, f"unknowns, from {elements:,} {kind} elements,")
    return partial(classic_levels, nodes=_NODES[kind], count=int(elements))
