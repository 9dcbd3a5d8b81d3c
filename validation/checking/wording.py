"""Numbers, lists and names as they stand in a sentence."""

import math
from collections.abc import Iterable
from pathlib import PureWindowsPath

# A longer list in a sentence ends with a count of the rest.
_LISTED = 9
# A number that already has two digits may be this far below them, in steps of the last.
_ROUNDING = 1e-6


def percent(fraction: float) -> str:
    """Such as "3.27 %". Below 0.1 % it has two digits."""
    if not math.isfinite(fraction):
        return "-" if math.isnan(fraction) else "more than any scale"
    digits = 3 if fraction >= 1e-3 else 2
    return f"{float(f'{100 * fraction:.{digits}g}'):g} %"


def listed(words: Iterable[str]) -> str:
    """Such as "sxx, syy and sxy"."""
    words = list(words)
    if len(words) > _LISTED:
        words = [*words[: _LISTED - 1], f"{len(words) - _LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def points(count: int) -> str:
    return f"{count:,} point{'' if count == 1 else 's'}"


def file_names(sources: list[str]) -> list[str]:
    """Each source without its folders, unless two would then be alike. A source may be several paths joined by +."""
    names = [" + ".join(PureWindowsPath(path).name or path for path in source.split(" + ")) for source in sources]
    return names if len(set(names)) == len(set(sources)) else sources


def round_up(number: float) -> float:
    """The next larger number with two significant digits."""
    step = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(f"{(math.floor(number / step + _ROUNDING) + 1) * step:.2g}")
