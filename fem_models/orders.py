"""Which two orders to solve, how many cells they may have, and what the gap between them says of the error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from trilith.fem_models.engines import Engine
from trilith.fem_models.singular import Singularities
from trilith.model.section import Section

# The error over the gap where the solution is smooth. The gap is then nearly all the lower order's error.
_SMOOTH_SAFETY = 1.5
# The lower of the orders that a tolerance may ask for. Below the least, refinement cannot make up for the order.
_LEAST, _GREATEST = 4, 9
# A first mesh should have room to grow to this many times its cells.
_ROOM = 4
# A section whose first mesh leaves no such room within 2 GB may take up to this many times as much.
_LARGE_ALLOWANCE = 4
# Even the largest mesh must hold this many times the first cells, or nothing could be refined.
_LEAST_ROOM = 1.5


class Orders(NamedTuple):
    """Orders two apart, of which one is the ``answer`` and the other its check."""

    low: int
    high: int
    answer: int

    @classmethod
    def given(cls, order: int) -> "Orders":
        return cls(order, order + 2, order)

    def safety(self, singular: Singularities) -> float:
        """The error over the gap.

        A vertex of exponent λ spreads an error that falls only as p^(-4 λ) (Babuška and Suri, 1987), so two orders
        more remove little of it. At a corner of one rock, the displacement of the corner itself falls as 1/p at worst.
        """
        exponent = singular.exponents[singular.rough].min(initial=1.0)
        if exponent == 1:
            return _SMOOTH_SAFETY
        spread = _SMOOTH_SAFETY / ((self.high / self.low) ** (4 * exponent) - 1)
        if self.answer == self.low:
            return max((self.low + 3) / 2, _SMOOTH_SAFETY + spread)
        return max(self.high / 3, spread, _SMOOTH_SAFETY)


class Budget(NamedTuple):
    """The limit on cells for an ``engine`` that solves so many ``components`` of displacement."""

    engine: type[Engine]
    components: int

    @classmethod
    def of(cls, engine: type[Engine], sections: Sequence[Section]) -> "Budget":
        return cls(engine, max(section.components for section in sections))

    def ordinary(self, orders: Orders) -> int:
        """The cells that fit in 2 GB."""
        return self.engine.most_cells(orders.high, self.components)

    def largest(self, orders: Orders) -> int:
        """The cells that fit in 8 GB."""
        return _LARGE_ALLOWANCE * self.ordinary(orders)

    def limit(self, orders: Orders, first: int) -> int:
        """How many cells a mesh may have that began with ``first``."""
        return min(max(2 * _ROOM * first, self.ordinary(orders)), self.largest(orders))

    def orders_for(self, tolerance: float, first: int, smooth: bool) -> Orders:
        """An order for each digit asked for, and one more if ``smooth``; fewer if the ``first`` cells need room."""
        low = min(max(round(2 + smooth - math.log10(tolerance)), _LEAST), _GREATEST)
        while low > _LEAST and self.ordinary(Orders.given(low)) < _ROOM * first:
            low -= 1
        while low > 2 and self.largest(Orders.given(low)) < _LEAST_ROOM * first:
            low -= 1
        return Orders(low, low + 2, low + 2)
