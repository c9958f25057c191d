"""Names of time zones after a time of day, such as "EST" or "Europe/Berlin"."""

import re

_NAME = re.compile(
    r"(:\d\d(?:[.,]\d+)?(?:\s*[AaPp]\.?[Mm]\.?)?(?:\s*[+-]\d\d:?\d\d)?)"
    r"\s*[(\[]?((?!OCT|SEPT|SAT)[A-Z]{2,4}T|MSK|MES?Z|[A-Z]\w+/[\w/-]+)\b[)\]]?"
)
_HAS_OFFSET = re.compile(r"[+-]\d\d:?\d\d$")
# Hours from UTC. A name that several zones share, such as CST, counts beside its partner.
_OFFSETS = {"GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_OFFSETS |= {"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8}
_OFFSETS |= {"AEST": 10, "AEDT": 11, "AWST": 8, "NZST": 12, "NZDT": 13, "HST": -10}
_OFFSETS |= {
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_OFFSETS |= {"AKST": -9, "AKDT": -8, "ADT": -3}
_PARTNERS = {"CDT": {"CST": -6}, "ADT": {"AST": -4}, "GMT": {"BST": 1, "IST": 1}}


def split_zone_names(cells: list[str]) -> tuple[list[str], str | None]:
    """``cells`` with offsets in the place of abbreviations, and any zone named in full.

    If an abbreviation is unknown or ambiguous, all the times are left on the wall clock.
    """
    if not _NAME.search(cells[0]):
        return cells, None
    names = {found[2] for cell in cells if (found := _NAME.search(cell))}
    offsets = dict(_OFFSETS)
    for name in names:
        offsets |= _PARTNERS.get(name, {})
    is_known = names <= offsets.keys()

    def with_offset(found: re.Match) -> str:
        if is_known and not _HAS_OFFSET.search(found[1]):
            return f"{found[1]} {offsets[found[2]]:+03d}00"
        return found[1]

    full = [name for name in names if "/" in name]
    if len(full) > 1:
        raise ValueError(
            f"The times are in several zones, {sorted(full)}. Convert to one."
        )
    return [_NAME.sub(with_offset, cell) for cell in cells], full[0] if full else None
