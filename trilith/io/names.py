"""Which column is which: the names that solvers and people give to coordinates, stress and displacement.

A role is a name in the file's own axes: x, y, z, sxx ... sxy, ux, uy, uz, or a polar or principal component.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from trilith.core.values import largest
from trilith.io.tables.table import Column
from trilith.model.errors import InputError

_KIND = "(?:total|tot|cauchy|normal|shear|nodal|node|element|cell|zone|average|avg|tensor|component|field)*"
_STRESS = "(?:stress(?:es)?|sigma|sig|sgp|ss|si|s)"
_MOVEMENT = "(?:displacements?|displ|disp|dis|deformation|depl|uu|u)"
_POSITION = "coord(?:inate)?s?|pos(?:ition)?|points?|centroid|cent(?:er|re)s?|location|loc"
_PLACE = f"(?:(?:cell|zone|node|nodal)?(?:{_POSITION})|node|c)"
_PAIR = "[xyz]{2}|[0-3]{2}"
# Each pattern gives the axes of a role. Of several columns that fit one role, the one of lowest rank is taken.
_PATTERNS = [
    ("", 0, "([xyz])"),
    ("", 1, f"{_PLACE}([xyz])|([xyz]){_PLACE}|(?:coord)?coord?([123xyz])"),
    ("s", 0, f"{_KIND}(?:{_STRESS}{_KIND}({_PAIR}|[xyz])|(?:tau|t)([xyz]{{2}})|tau([123]{{2}})){_KIND}"),
    ("s", 0, f"({_PAIR}|[xyz]){_KIND}stress"),
    ("s", 1, "([xyz]{2})"),
    ("s", 1, "sig(?:ma)?([xyz]{2})t"),  # PLAXIS: total
    ("s", 5, "sig(?:ma)?([xyz]{2})(?:e|eff)"),  # PLAXIS: effective
    ("u", 0, f"{_KIND}(?:{_MOVEMENT}{_KIND}([xyz123])|([xyz]){_MOVEMENT})"),
    ("u", 1, "d([xyz])"),
    ("u", 1, f"{_KIND}{_MOVEMENT}{_KIND}([xyz]){_KIND}"),  # COMSOL: "Displacement field, X-component"
]
# code_aster puts the name of the result before that of the field. Its shear runs xy xz yz, and not as VTK's.
_ASTER_STRESS = ".*(?:sigm|sief)(?:noeu|elno|elga|elem)"
_ARRAYS = [
    ("points", 2, _PLACE),
    ("stress", 0, f"{_KIND}{_STRESS}{_KIND}"),
    ("stress", 1, f"{_KIND}{_STRESS}{_KIND}(?:vector|xyz)"),  # Kratos, 4C
    ("stress", 1, ".*sigm(?:noeu|elno|elga|elem)"),
    ("stress", 2, _ASTER_STRESS),
    # Under small strain the second Piola-Kirchhoff stress is the Cauchy stress.
    ("stress", 3, f"{_KIND}(?:pk2|2pk){_STRESS}{_KIND}(?:vector|xyz)?"),
    ("displacement", 0, f"{_KIND}{_MOVEMENT}(?:vector)?{_KIND}"),
    ("displacement", 1, "uv[w0]?|.*depl"),  # FeenoX, code_aster
    ("displacement", 2, ".*deplvector"),
]
_ORDERS = {
    "points": {2: "x y", 3: "x y z"},
    "displacement": {2: "ux uy", 3: "ux uy uz"},
    "stress": {
        3: "sxx syy sxy",
        4: "sxx syy szz sxy",
        6: "sxx syy szz sxy syz sxz",
        9: "sxx sxy sxz sxy syy syz sxz syz szz",
    },
}
_ASTER_ORDER = "sxx syy szz sxy sxz syz"

_ANGLE = "(?:theta|phi|th|t)"
_SHEAR = f"(?:{_STRESS}|tau|t)"
_PRINCIPAL = "(?:principal|princ|prin)"
_MAJOR = "(?:max(?:imum)?|major)"
_MIDDLE = "(?:mid(?:dle)?|int(?:ermediate)?)"
_MINOR = "(?:min(?:imum)?|minor)"


def _principal(index: str, word: str, size: str) -> str:
    numbered = f"(?:{_PRINCIPAL}?{_STRESS}{_KIND}(?:{_PRINCIPAL}|p)?|{_PRINCIPAL}|ps){index}|sigma{word}"
    named = f"{_STRESS}?{size}{_PRINCIPAL}{_KIND}{_STRESS}?|{_STRESS}{_PRINCIPAL}{size}|{_PRINCIPAL}{_STRESS}{size}"
    return f"{numbered}|{named}"


# Names that are already in the section's axes, whichever plane it is.
_IN_SECTION = {
    "ux": "horizontaldisp(?:lacement)?",
    "uy": "verticaldisp(?:lacement)?",
    "srr": f"{_STRESS}{_KIND}(?:rr|rad|radial)|(?:stress|sigma|sig)r|radial{_KIND}{_STRESS}",
    "stt": f"{_STRESS}{_KIND}(?:{_ANGLE}{{2}}|theta|phi|hoop|tangential)|(?:hoop|tangential|circumferential){_STRESS}",
    "srt": f"(?!str$){_SHEAR}{_KIND}(?:r{_ANGLE}|{_ANGLE}r)",
    "srz": f"{_SHEAR}(?:rz|zr)",
    "stz": f"{_SHEAR}(?:{_ANGLE}z|z{_ANGLE})",
    "ur": f"{_MOVEMENT}(?:r|rad|radial)|radial{_MOVEMENT}",
    "ut": f"{_MOVEMENT}(?:theta|phi|th|tangential)|(?:hoop|tangential|circumferential){_MOVEMENT}",
    "s1": _principal("1", "one", _MAJOR),
    "s2": _principal("2", "two", _MIDDLE),
    "s3": _principal("3", "three", _MINOR),
    "s1_plane": f"{_STRESS}?{_MAJOR}inp(?:lane)?{_PRINCIPAL}?{_STRESS}?",
    "s3_plane": f"{_STRESS}?{_MINOR}inp(?:lane)?{_PRINCIPAL}?{_STRESS}?",
}
# Alone these may be a saturation, a tensile strength or a total displacement. Beside their partners they are polar.
_WITH_PARTNER = {"srr": ("sr", "stt"), "stt": (f"{_STRESS}t|hoop", "srr"), "ut": (f"{_MOVEMENT}t", "ur")}

_NAMESPACE = re.compile(r"(?:comp\d+\.)?(?:solid\d*\.)?")
_EFFECTIVE = re.compile(r"effective|(?<![a-z])eff(?![a-z])|(?<=[a-z])['’′]")
_COMPONENT = re.compile(r"(.*?)[\s:_\[(]+(\d)[\])]?")
_GREEK = str.maketrans({"σ": "sigma", "τ": "tau", "δ": "d", "θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi"})
EFFECTIVE_RANK = 5
# Single precision leaves the two halves of a symmetric tensor this far apart.
SYMMETRY = 1e-6


@dataclass(frozen=True)
class Match:
    """A column for a role. ``in_section`` says that the role is already in our axes, as in a two-dimensional array."""

    role: str
    column: Column
    rank: int = 0
    in_section: bool = False


def _key(name: str) -> tuple[str, int]:
    """A name in lower case without its punctuation, and what is added to its rank if it is effective stress."""
    text = _NAMESPACE.sub("", name[:100].lower().translate(_GREEK).strip("'"), count=1)
    if re.fullmatch(r"\|.*\|", text):
        return "", 0
    return re.sub(r"[\W_]", "", _EFFECTIVE.sub("", text)), EFFECTIVE_RANK if _EFFECTIVE.search(text) else 0


def arrays_in(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Columns such as "sigma:0", "sigma:1"..., gathered by the name of their array."""
    groups: dict[str, dict[int, Column]] = {}
    for column in columns:
        if found := _COMPONENT.fullmatch(column.name[:100]):
            groups.setdefault(found[1], {})[int(found[2])] = column
    return {
        name: [group[i] for i in range(len(group))]
        for name, group in groups.items()
        if len(group) > 1 and set(group) == set(range(len(group)))
    }


def array_kind(name: str) -> tuple[str, int] | None:
    """Whether an array's name says "points", "stress" or "displacement", and its rank."""
    key, lowered = _key(name)
    return next(((quantity, rank + lowered) for quantity, rank, pattern in _ARRAYS if re.fullmatch(pattern, key)), None)


def array_matches(quantity: str, name: str, columns: Sequence[Column], rank: int = 0) -> list[Match]:
    """The roles of an array's components, in VTK's order. Four with equal middle ones are a 2x2 tensor."""
    order = _ORDERS[quantity].get(len(columns))
    if order is None:
        counts = " or ".join(map(str, _ORDERS[quantity]))
        raise InputError(
            f"'{name}' has {len(columns)} components, but {quantity} has {counts}; name each with --column"
        )
    if len(columns) == 4 and _nearly_equal(columns[1], columns[2], columns):
        order = "sxx sxy sxy syy"
    if len(columns) == 6 and re.fullmatch(_ASTER_STRESS, _key(name)[0]):
        order = _ASTER_ORDER
    flat = len(columns) == 2 or (quantity == "stress" and len(columns) < 6)
    return [Match(role, c, rank, flat) for role, c in zip(order.split(), columns, strict=True)]


def _nearly_equal(one: Column, other: Column, among: Sequence[Column]) -> bool:
    return largest(one.numbers - other.numbers) <= SYMMETRY * max(largest(column.numbers) for column in among)


def label_role(quantity: str, label: str) -> str | None:
    """The role of a component of an array of stress or displacement, from a label such as "XX", "S12" or "DX"."""
    key = _key(label)[0]
    letter = {"points": "", "stress": "s", "displacement": "u"}[quantity]
    if quantity == "stress" and len(key) == 1 and key.isdigit():
        return None  # A bare digit counts a component, and is no principal stress.
    for spelling in (key, letter + key):
        role = found[0] if (found := _cartesian(spelling)) else _in_section(spelling)
        if role and (role.startswith(letter) if letter else role in ("x", "y", "z")):
            return role
    return None


def telling_labels(labels: Sequence[str]) -> Sequence[str]:
    """The names of an array's components, if they say more than their order does."""
    is_telling = any(label_role("stress", label) or label_role("displacement", label) for label in labels)
    is_count = all(len(label) == 1 and label.isdigit() for label in labels)
    return labels if is_telling and not is_count and all(labels) and len(set(labels)) == len(labels) else ()


def recognise(columns: Sequence[Column], insist_on: Collection[str] = ()) -> list[Match]:
    """Every column whose name says what it holds. An array of a quantity to ``insist_on`` must have a known size."""
    matches = []
    arrays = arrays_in(columns)
    for name, members in arrays.items():
        if kind := array_kind(name):
            quantity, rank = kind
            if len(members) in _ORDERS[quantity] or (quantity in insist_on and rank % EFFECTIVE_RANK == 0):
                matches += array_matches(quantity, name, members, rank)
    in_arrays = {id(column) for members in arrays.values() for column in members}
    keyed = [(column, *_key(column.alias or column.name)) for column in columns if id(column) not in in_arrays]
    keys = {key for _, key, _ in keyed}
    from_zero = any(re.fullmatch(f"{_STRESS}(?:0[012]|[12]0)", key) for key in keys)
    # Beside s4 or s6, s1 is a place in a list. Beside s12 and with no s11, it is in the material's axes.
    listed = any(re.fullmatch(f"{_STRESS}[4-9]", key) for key in keys)
    listed |= _any_fits(f"(?:{_STRESS}|tau)12", keys) and not _any_fits(f"{_STRESS}11", keys)
    for column, key, lowered in keyed:
        if role := _lettered_displacement(column, key, keys):
            matches.append(Match(role, column, 2))
        elif found := _cartesian(key, from_zero):
            matches.append(Match(found[0], column, min(found[1] + lowered, EFFECTIVE_RANK + 1)))
        elif role := _in_section(key) or _with_partner(key, keys):
            if not (listed and role in ("s1", "s2", "s3")):
                matches.append(Match(role, column, lowered, in_section=True))
        elif match := _labelled(column):
            matches.append(match)
    return matches


def _any_fits(pattern: str, keys: Collection[str]) -> bool:
    return any(re.fullmatch(pattern, key) for key in keys)


def _lettered_displacement(column: Column, key: str, keys: Collection[str]) -> str | None:
    """u, v and w, or COMSOL's u2, v2 and w2. Alone, u may be a pore pressure or a magnitude, and v a speed."""
    found = re.fullmatch(r"([uvw])(\d*)", key)
    if found is None:
        return None
    letter, number = found.groups()
    has_fellow = f"u{number}" in keys and (f"v{number}" in keys or f"w{number}" in keys)
    # U1, U2 and V1, V2 are Abaqus's displacement and velocity.
    if number and "u1" in keys:
        return None
    is_length = letter != "u" and re.fullmatch(r"[cmμu]?m|ft|in(?:ch)?", column.unit or "")
    return "u" + "xyz"["uvw".index(letter)] if has_fellow or is_length else None


def _cartesian(key: str, from_zero: bool = False) -> tuple[str, int] | None:
    for letter, rank, pattern in _PATTERNS:
        if found := re.fullmatch(pattern, key):
            digits = "012" if from_zero and letter == "s" else "123"
            axes = sorted(next(filter(None, found.groups())).translate(str.maketrans(digits, "xyz")))
            if set(axes) <= set("xyz"):
                return letter + "".join(axes * 2 if letter == "s" and len(axes) == 1 else axes), rank
    return None


def _in_section(key: str) -> str | None:
    return next(
        (role for role, pattern in _IN_SECTION.items() if re.fullmatch(f"{_KIND}(?:{pattern}){_KIND}", key)), None
    )


def _with_partner(key: str, keys: Collection[str]) -> str | None:
    for role, (pattern, partner) in _WITH_PARTNER.items():
        if re.fullmatch(pattern, key):
            doubtful = _WITH_PARTNER.get(partner, ("",))[0]
            if any(_in_section(other) == partner or (other and re.fullmatch(doubtful, other)) for other in keys):
                return role
    return None


def _labelled(column: Column) -> Match | None:
    """A component such as "RESU____SIGM_NOEU:SIXX". DX is also a nodal force, so there the array's name must speak."""
    name, _, label = column.name.rpartition(":")
    if not name:
        return None
    if (kind := array_kind(name)) and (role := label_role(kind[0], label)):
        return Match(role, column, kind[1], in_section=_cartesian(role) is None)
    if re.fullmatch("si[xyz]{2}", key := _key(label)[0]) and (found := _cartesian(key)):
        return Match(found[0], column, EFFECTIVE_RANK - 1)
    return None
