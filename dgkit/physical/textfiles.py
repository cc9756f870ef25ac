"""Columns of numbers from a text file, as editors and spreadsheets save them.

Columns are found by their headings. Where a file could be read in two ways, it is refused.
"""

import csv
import json
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from . import quantities

LARGEST_FILE = 5_000_000  # bytes
_LONGEST_LINE = 10_000  # characters
_TOP = 500  # the lines in which to look for the header and the separator

# The units that a heading may give, each with a pattern for its `_squeezed` spellings.
SPECTRAL_UNITS = {
    u.um: "[uμ]m|microns?|micromet(er|re)s?",
    u.nm: "nm|nanomet(er|re)s?",
    u.AA: "aa?|å|[aå]ngstr(o|ö|oe)ms?",
    **{unit: unit.name.lower() for unit in (u.mm, u.cm, u.m, u.eV, u.keV, u.Hz, u.GHz, u.THz)},
    u.cm**-1: "cm-1|1/cm",
    u.um**-1: "[uμ]m-1|1/[uμ]m",
}
FRACTION_UNITS = {u.percent: "%|percent|pct", u.one: "frac|fraction", u.Unit(1e-6): "ppm"}
# Any of these columns gives the wavelengths. The first one that a file has is used.
_SPECTRAL_HEADINGS = {
    "wavelength": "(wavelength|wave|wl|w|lambda|lam|λ)(eff)?",
    "energy": "(photon)?energy|e",
    "frequency": "frequency|freq|nu|ν",
    "wavenumber": "wavenumber|1/lambda|1/λ",
}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = r"[-+]?[1-9]\d?\d?([{}]\d\d\d)+"  # such as 19,000, with the mark left to fill in
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]]|\s%)?')  # with any unit that follows it


class Column(NamedTuple):
    """A column of a file. `unit` is None if the file gives none."""

    heading: str
    unit: Any
    values: NDArray[np.float64]


@contextmanager
def errors_naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name in front of any `ValueError`."""
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise ValueError(f"Cannot read {path}. {error}") from None


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """The lines of a small text file, in Unicode or in the usual code page of Windows."""
    with Path(path).expanduser().open("rb") as file:
        content = file.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise ValueError(f"{path} is larger than the limit of {LARGEST_FILE / 1e6:g} MB.")
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")  # digits are the same in any code page
    if "\0" in text:
        raise ValueError(f"{path} is not a text file. Save a spreadsheet as CSV first.")
    # This makes one spelling of each µ, space and superscript.
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("′", "'")
    lines = re.split(r"\r\n|\r|\n", re.sub("[\ufeff\u200b\x1a]", "", text))
    if max(map(len, lines)) > _LONGEST_LINE:
        raise ValueError(f"{path} is not a table: a line has over {_LONGEST_LINE} characters.")
    return lines


def number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or a decimal comma, or None."""
    if not _NUMBER.fullmatch(cell):
        return None
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def split(lines: list[str]) -> tuple[list[list[str]], str]:
    """The cells of each line, and their separator, which is the one that gives the most numbers."""

    def numbers_found(separator: str) -> int:
        top = [_cells(line, separator) for line in lines[:_TOP] if not is_comment(line)]
        return sum(number(cell.rstrip(" %")) is not None for row in top for cell in row)

    separator = max("\t;,| ", key=numbers_found)
    return [_cells(line, separator) for line in lines], separator


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Whether a line starts with # or !, unless that begins a spreadsheet's error, such as #N/A."""
    return bool(re.match(r'[\s"]*(!|#(?!N/A|[A-Z/0]+[!?]))', line))


def read_columns(
    lines: list[str],
    headings: dict[str, str],
    pairs: Sequence[tuple[str, str]],
    example: list[str],
    columns: Sequence[str] | None,
    decimal: str | None,
) -> dict[str, Column]:
    """A column of wavelengths, and the first of the `pairs` of columns that the table has.

    `headings` gives each column's name a pattern, which its `_squeezed` heading must match.
    `columns` replaces the table's own headings, and `example` shows the user how to write it.
    `decimal` is the decimal mark, if the user gave it.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if columns is not None and (isinstance(columns, str) or {*map(type, columns)} - {str, np.str_}):
        raise TypeError(f"columns must be a list of headings, such as {example}")
    if columns is None and lines[0].startswith("# %ECSV"):
        columns = _ecsv_headings(lines)
    rows, separator = split(lines)
    data = [i for i, row in enumerate(rows) if _has_numbers(row) and not is_comment(lines[i])]
    candidates = _headers(lines, rows, data) if columns is None else _given(columns, rows, data)
    for line, header in candidates:
        if places := _recognise(header, _SPECTRAL_HEADINGS | headings, pairs):
            body = {i + 1: rows[i] for i in data if i > line}
            # A second table may have other units or another star, so it is not more of the first.
            for i in range(min(body), max(body)):
                if i + 1 not in body and is_header(lines[i], rows[i], headings, pairs):
                    raise ValueError(f"Line {i + 1} is a second header. Keep one table in a file.")
            _check_rows(header, max(place for place, _ in places.values()), body, separator)
            return _numbers(header, places, body, separator, decimal)
    raise ValueError(
        f"No rows of numbers were found under headings such as {example}. If the file has other "
        f"headings or none, give one for each of its columns, as in columns={example}."
    )


def is_header(
    line: str, row: list[str], headings: dict[str, str], pairs: Sequence[tuple[str, str]]
) -> bool:
    """Whether a line, whose cells are `row`, names the columns or gives their units."""
    words = _cells(line.lstrip("#! \t"), " ")
    # A sentence may mention every column, but it has many other words and gives no unit.
    is_sentence = len(words) > 6 and not re.search(r"[(\[_/%]", line) and is_comment(line)
    for cells in ([cell.lstrip("#! ") for cell in row], words):
        is_prose = is_sentence and len(cells) >= len(words)
        if not is_prose and _recognise(cells, _SPECTRAL_HEADINGS | headings, pairs):
            return True
    filled = [cell for cell in row if cell.strip("#!- ")]
    return len(filled) > 1 and all(map(_is_unit, filled))


def _has_numbers(row: list[str]) -> bool:
    """Whether a row may hold data. Empty rows, rules and plain notes do not."""
    return any(re.match(r"[-+]?[.,]?\d", cell) for cell in row)


def _headers(lines: list[str], rows: list[list[str]], data: list[int]) -> Iterator[Any]:
    """The index and cells of each line that may be the header, going up from the numbers."""
    previous = 0
    for start in (i for i in data if i < _TOP):
        for i in reversed(range(previous, start)):
            # The header may be a comment, and a comment's words may have only spaces between them.
            cells = [cell.lstrip("#! ") for cell in rows[i]]
            if rows[i][:1] in (["#"], ["!"]) and len(cells) != len(rows[start]):
                cells = cells[1:]  # otherwise # is the heading of a column of row numbers
            words = _cells(lines[i].lstrip("#! \t"), " ")
            for header in [cells] if len(cells) == len(rows[start]) else [cells, words]:
                below = rows[i + 1] if i + 1 < start else []
                if len(below) == len(header) and any(map(_is_unit, below)):  # a row of units
                    units = [cell.strip("#()[] ") for cell in below]
                    yield i, [f"{name} ({x})" for name, x in zip(header, units, strict=True)]
                yield i, header
        previous = start


def _ecsv_headings(lines: list[str]) -> list[str]:
    """Astropy's format keeps the units in comments. dgkit's own tables describe p as a fraction."""
    headings = []
    for column in Table.read(lines, format="ascii.ecsv").itercols():
        is_fraction = column.unit is None and "fraction" in (column.description or "")
        headings.append(f"{column.name} ({'fraction' if is_fraction else column.unit or ''})")
    return headings


def _given(columns: Sequence[str], rows: list[list[str]], data: list[int]) -> Iterator[Any]:
    """The user's headings, placed above the first row that is not a title."""
    for i in data:
        numbers = sum(number(cell.rstrip(" %")) is not None for cell in rows[i])
        if numbers > 1 or len(rows[i]) == len(columns):
            yield i - 1, [unicodedata.normalize("NFKC", name) for name in columns]
            return


def _squeezed(text: str) -> str:
    """Text in lower case, with no spaces, brackets or underscores: Re(n) - 1 becomes ren-1."""
    return re.sub(r"[\s_()\[\]{}^.,]", "", text.casefold())


def _is_unit(text: str) -> bool:
    return _unit(text, SPECTRAL_UNITS | FRACTION_UNITS) is not None


def _unit(text: str, units: dict[Any, str]) -> Any:
    text = _squeezed(text.lstrip("#"))
    for unit, spellings in units.items():
        if re.fullmatch(f"(in|/|-)?({spellings})", text):
            return unit
    return None


def _recognise(
    header: list[str], headings: dict[str, str], pairs: Sequence[tuple[str, str]]
) -> dict[str, tuple[int, Any]]:
    """The place and unit of each column that is needed, or nothing if one is missing."""
    found: dict[str, list[tuple[int, Any]]] = {}
    for place, heading in enumerate(header):
        if number(heading) is not None:
            continue
        text = _squeezed(heading)
        without_note = _squeezed(re.sub(r"[(\[][^(\[]*$", "", heading))
        for name, pattern in headings.items():
            units = SPECTRAL_UNITS if name in _SPECTRAL_HEADINGS else FRACTION_UNITS
            # Try each way to cut the heading into a name and a unit.
            cuts = [n for n in range(1, min(len(text), 40) + 1) if re.fullmatch(pattern, text[:n])]
            named_units = [unit for n in cuts if (unit := _unit(text[n:], units)) is not None]
            if named_units or len(text) in cuts:
                found.setdefault(name, []).append((place, [*named_units, None][0]))
            elif name in _SPECTRAL_HEADINGS and re.fullmatch(pattern, without_note):
                found.setdefault(name, []).append((place, None))  # its unit is unknown
    spectral = [name for name in _SPECTRAL_HEADINGS if name in found]
    if spectral and "p" in found and "error" in found:
        _assign_errors(header, found)
    pair = next((pair for pair in pairs if found.keys() >= set(pair)), None)
    if not spectral or not pair:
        return {}
    for name in (spectral[0], *pair):
        if len(found[name]) > 1:
            twins = " and ".join(repr(header[place]) for place, _ in found[name])
            raise ValueError(f"Both {twins} could be {name}. Rename one, or give columns=[...].")
    return {"wavelength": found[spectral[0]][0]} | {name: found[name][0] for name in pair}


def _assign_errors(header: list[str], found: dict[str, list[tuple[int, Any]]]) -> None:
    """Count a plain "error" as p_error, unless it follows an unknown column, such as an angle."""
    known = {place for columns in found.values() for place, _ in columns}
    for place, unit in found["error"]:
        if place - 1 in known or not any(header[:place]):
            found.setdefault("p_error", []).append((place, unit))
    if "p_error" not in found:
        raise ValueError(
            f"{header[place]!r} may be the error of {header[place - 1]!r}, and not of p. Call the "
            "error of p 'p_error', in the file or in columns=[...]."
        )


def _check_rows(header: list[str], last: int, body: dict[int, list[str]], separator: str) -> None:
    """Refuse rows that do not fit the header. `last` is the place of the last column in use."""
    # A row may leave out notes at its end. If it lacks a number, the others may have shifted.
    needed = last + 1
    for row in body.values():
        needed = max([needed, *(n + 1 for n, cell in enumerate(row) if number(cell) is not None)])
    if separator == " " and max(map(len, body.values())) < len(header):
        needed = len(header)  # one heading may have been cut into two words
    for line, row in body.items():
        if any(row[len(header) :]) or any(header[len(row) : needed]):
            raise ValueError(f"Line {line} has {len(row)} cells, under {len(header)} headings.")
        if re.match(r"(total|sum|mean|average|median)\b", row[0], re.IGNORECASE):
            raise ValueError(f"Line {line} is a summary, {row[0]!r}. Put # in front of it.")


def _numbers(
    header: list[str],
    places: dict[str, tuple[int, Any]],
    body: dict[int, list[str]],
    separator: str,
    decimal: str | None,
) -> dict[str, Column]:
    """The chosen columns of `body`, which holds the cells of each numbered line."""
    columns = {}
    marks: dict[str, dict[str, int]] = {}  # the cells that have each mark, and their lines
    for name, (place, unit) in places.items():
        cells = {line: row[place] for line, row in body.items()}
        if name != "wavelength" and all(cell.endswith("%") for cell in cells.values() if cell):
            cells, unit = {line: cell.rstrip(" %") for line, cell in cells.items()}, u.percent
        for line, cell in cells.items():
            if decimal:
                cells[line] = cell = _without_thousands(cell, decimal)
            if number(cell) is None:
                content = repr(cell[:40]) if cell else "a gap"
                raise ValueError(
                    f"Line {line} has {content} under {header[place]!r}, where a number is needed. "
                    "Fill that cell, or put # in front of the line."
                )
            for mark in {".", ","} & set(cell):
                marks.setdefault(mark, {}).setdefault(cell, line)
        columns[name] = Column(header[place], unit, np.array([*map(number, cells.values())]))
    _check_marks(marks, separator, decimal)
    return columns


def _without_thousands(cell: str, decimal: str) -> str:
    """A number without the marks between its thousands."""
    mark = "," if decimal == "." else "."
    is_grouped = re.fullmatch(_THOUSANDS.format(mark), cell.partition(decimal)[0])
    return cell.replace(mark, "") if is_grouped else cell


def _check_marks(marks: dict[str, dict[str, int]], separator: str, decimal: str | None) -> None:
    """Refuse numbers in which a point or a comma may not be the decimal mark."""
    first = {mark: "{!r} on line {}".format(*next(iter(x.items()))) for mark, x in marks.items()}
    cure = "Give decimal='.' or decimal=','. The other mark may then separate thousands."
    if len(marks) > 1 and not decimal:
        raise ValueError(f"It has both {first['.']} and {first[',']}. Use one decimal mark. {cure}")
    for mark, cells in marks.items():
        if decimal and mark != decimal:
            raise ValueError(f"It has {first[mark]}, which does not fit decimal={decimal!r}.")
        # The countries that write 19.000 for 19000 put semicolons between cells.
        is_doubtful = not decimal and (mark == "," or separator == ";")
        if is_doubtful and all(re.fullmatch(_THOUSANDS.format(mark), cell) for cell in cells):
            raise ValueError(f"In {first[mark]}, {mark!r} may mark decimals or thousands. {cure}")


def agreed_unit(argument: str, given: Any, in_file: Any, units: dict[Any, str]) -> Any:
    """The unit that the file or the argument gives, or None. If both give one, they must agree."""
    if given is None:
        return in_file
    unit = _unit(given, units) if isinstance(given, str) else None
    unit = u.Unit(given, parse_strict="silent") if unit is None else unit
    if not any(unit.is_equivalent(known) for known in units):
        raise ValueError(f"{argument}={given!r} is not a unit that this column can have.")
    if in_file is not None and unit != in_file:
        raise ValueError(f"{argument} is '{given}', but the file says '{in_file}'. Leave it out.")
    return unit


def wavelengths(columns: dict[str, Column], wavelength_unit: Any) -> u.Quantity:
    """The wavelengths from `read_columns`, in µm."""
    heading, in_file, values = columns["wavelength"]
    unit = agreed_unit("wavelength_unit", wavelength_unit, in_file, SPECTRAL_UNITS)
    if unit is None:
        raise ValueError(
            f"The column {heading!r} has no unit that dgkit knows. Give one, as in "
            "wavelength_unit='um' or wavelength_unit='nm'."
        )
    return quantities.microns("wavelength", values * unit) * u.um
