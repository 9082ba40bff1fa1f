"""Which column of a file of bonds or of terms is which."""

import itertools
import re

from .rows import LETTERS, Row, as_number, as_site, cells_of

_NAMES = {
    "letters": r"letters?|op|opstr|operators?|pauli(s|string)?|string|term|type|kind|name",
    "coupling": r"(bond|edge|coupling)?(j(ij|[xyz]*)|couplings?|strength|weight)"
    r"|[whc]|coeff?(icient)?|value|amplitude",
    "site": r"(from|to|first|second|source|target)?((site|node|vertex|qubit|spin)(s|[a-l])?)?"
    r"|[iklabuvsq]",
    "row": r"row|id|index|bond|edge",
    "note": r"(note|remark|comment)s?",
}
Column = tuple[str, str]  # a key of _NAMES or "", and its cell, by which sites sort: i before j


def in_order(above: list[Row], rows: list[Row], order: list[str]) -> list[Row]:
    """The rows with their words in the usual ``order``, whichever order a header gives."""
    header = _header(above, rows, order)
    if header is None:
        _check_couplings(rows, order)
        return rows
    if header[-1][0] == "note":  # it starts at the first word that is not data
        header = header[:-1]
        rows = [row._replace(words=list(itertools.takewhile(_is_data, row.words))) for row in rows]
    places, ordered = dict[int, list[int]](), []
    for row in rows:
        if len(row.words) not in places:
            places[len(row.words)] = _places(row, header, order)
        ordered.append(row._replace(words=[row.words[place] for place in places[len(row.words)]]))
    return ordered


def _is_data(word: str) -> bool:
    return as_number(word) is not None or bool(LETTERS.fullmatch(word))


def _places(row: Row, header: list[Column], order: list[str]) -> list[int]:
    """A term may leave the last sites empty, or have more than the header names."""
    extra, sites = len(row.words) - len(header), sorted(x for x in header if x[0] == "site")
    if extra <= -len(sites) or (extra and "letters" not in order):
        kind, names = "term" if "letters" in order else "bond", [name for name, _ in header]
        raise row.error(f"is not a {kind} in the header's columns: {', '.join(names)}")
    last, unused = header.index(sites[-1]), set(sites[len(sites) + extra :])
    columns = [x for x in header[:last] + sites[-1:] * extra + header[last:] if x not in unused]
    places = sorted(range(len(columns)), key=columns.__getitem__)
    return [place for name in order for place in places if columns[place][0] == name]


def _header(above: list[Row], rows: list[Row], order: list[str]) -> list[Column] | None:
    widths = {len(row.words) for row in rows}
    for row in reversed(above):
        # np.savetxt writes its header as a comment, and pandas names no column of row numbers.
        is_numbered = row.text[:1] in (",", ";") and rows[0].text[0] not in ",;"
        columns = _columns(["row"] * is_numbered + cells_of(row.text or row.line.lstrip("#%!/")))
        names = [name for name, _ in columns]
        names = names[names[:1] == ["row"] : len(names) - (names[-1:] == ["note"])]
        others = sorted(name for name in names if name != "site")
        is_a_pair = row.text and "letters" not in order and names == ["site", "site"]
        if is_a_pair or ("site" in names and others == sorted(set(order) - {"site"})):
            return columns
        if row.text and sum(bool(name) for name, _ in columns) > 1 and len(columns) in widths:
            raise row.error(
                f"is not a header that can be understood: name the columns {', '.join(order)}, and "
                "delete any others. If it is a title, put a # before it"
            )
    return None


def _columns(cells: list[str]) -> list[Column]:
    """A j is a coupling, unless it follows i or, beside a J, has the case of i."""
    site_j, columns = "J" if "I" in cells else "j", list[Column]()
    is_cased = {"J", "j"} <= set(cells)
    for before, cell in itertools.pairwise(["", *cells]):
        if word := re.sub(r"[(\[].*|[\W\d_]", "", cell.lower()):  # without any unit or number
            is_site = cell == site_j if is_cased else (before + cell).lower() == "ij"
            name = next((name for name, known in _NAMES.items() if re.fullmatch(known, word)), "")
            label = re.sub(r"\d+", lambda digits: digits[0].zfill(4), cell.lower())
            columns.append(("site" if is_site else name, f"{label} {len(columns):04}"))
    return columns


def _check_couplings(rows: list[Row], order: list[str]) -> None:
    """With no header, the couplings must not look more like sites than the far column does."""
    near, far = (1, -1) if "letters" in order else (-1, 0)
    pairs = [(row.words[near], row.words[far]) for row in rows if len(row.words) > 2]
    if any(as_site(j) is None or site.isdecimal() > j.isdecimal() for j, site in pairs):
        return
    couplings, sites = ([as_site(pair[side]) or 0 for pair in pairs] for side in (0, 1))
    counts_rows = far == 0 and len({site - step for step, site in enumerate(sites)}) == 1
    is_varied = len(set(couplings)) > 2 and (counts_rows or len(set(couplings)) >= len(set(sites)))
    if is_varied or 0 in couplings or any(j.isdecimal() > site.isdecimal() for j, site in pairs):
        raise rows[0].error(
            f"starts a table whose couplings look like sites. The columns are {', '.join(order)}, "
            "unless a header names another order or a column of row numbers. Add a header, or "
            "write only the couplings with a decimal point"
        )
