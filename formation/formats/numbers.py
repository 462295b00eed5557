"""Numbers as spreadsheets and people write them."""

import re
from collections.abc import Iterable

_SPACES = " \u00a0\u202f\u2009'’"
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    rf"[-+]?[1-9]\d{{0,2}}(?P<group>[.,{_SPACES}])\d{{3}}(?:(?P=group)\d{{3}})*"
    r"(?:(?!(?P=group))(?P<point>[.,])\d*)?",
    re.ASCII,
)
_MINUS = str.maketrans("−–", "--")
_WITHOUT_SPACES = str.maketrans("−–", "--", _SPACES)
_OTHER = {".": ",", ",": "."}
_LONGEST = 400


def is_number(cell: str) -> bool:
    if len(cell) > _LONGEST:
        return False
    return bool(_PLAIN.fullmatch(cell) or _form(cell.translate(_MINUS)))


def _form(cell: str) -> re.Match[str] | None:
    return _PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell)


def to_float(cell: str, mark: str) -> float:
    """The value of a cell that ``is_number``, given the file's decimal mark."""
    return float(cell.translate(_WITHOUT_SPACES).replace(_OTHER[mark], "").replace(",", "."))


def decimal_mark(cells: Iterable[tuple[int, str]], separator: str) -> str:
    """Whether the numbers in these (line, cell) pairs use a point or a comma.

    ``1,234`` is a thousand or one and a bit. The file's other numbers settle it, or semicolons
    between the cells; where nothing does, this raises ValueError rather than guess.
    """
    certain: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    thousands = separator == ","
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            continue
        place = f"line {line}: {cell!r}"
        grouped = _GROUPED.fullmatch(cell.translate(_MINUS))
        if grouped is None:
            certain.setdefault("," if "," in cell else ".", place)
        elif grouped["point"] or cell.count(grouped["group"]) > 1:
            certain.setdefault(grouped["point"] or _OTHER[grouped["group"]], place)
            thousands |= grouped["group"] in _OTHER
        else:
            doubtful.setdefault(grouped["group"], place)

    if len(certain) == 1 and thousands:
        return next(iter(certain))
    used = doubtful | certain
    if len(used) == 2:
        raise ValueError(
            f"{used[',']} has a comma, but {used['.']} has a point. "
            "Use one decimal mark throughout, and no thousands separators."
        )
    if "," in used and not certain and separator != ";":
        raise ValueError(
            f"{used[',']} may have a decimal comma or a thousands separator. "
            "Write decimals with a point, and no thousands separators."
        )
    return next(iter(used), ".")
