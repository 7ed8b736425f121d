"""Numbers as people write them: decimal commas, grouped thousands, and words for no value."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from orograph.errors import InputError
from orograph.ingest.text.lines import line_error
from orograph.surface.ground import Floats

_VOID = (
    r"(?i)^(|[-+]?(nan|nan\(ind\)|inf|infinity|1\.#(ind|inf|qnan)0*)"
    r"|na|#?n/a|null|none|no_?data|\*|--?)$"
)
_SPACES = " '\u00a0\u202f\u2019"


def _number_pattern(decimal: str, group: str) -> str:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{group}{_SPACES}][0-9]{{3}})+)"
    return rf"^[-+]?({whole}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eEdD][-+]?[0-9]+)?$"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_ANY_NUMBER = re.compile("|".join(_NUMBER.values()))


def is_number(text: str) -> bool:
    """Whether `text` is a number, with either decimal mark."""
    return _ANY_NUMBER.match(text.replace("\u2212", "-")) is not None


def is_void(text: str) -> bool:
    """Whether `text` is empty or a word for no value."""
    return re.match(_VOID, text) is not None


def matches(texts: pa.Array, pattern: str) -> NDArray[np.bool_]:
    """Whether each of `texts` holds `pattern`."""
    return np.asarray(pc.match_substring_regex(texts, pattern).to_numpy(False), dtype=bool)


def are_numbers(texts: pa.Array) -> NDArray[np.bool_]:
    """`is_number` for each of `texts`."""
    return matches(pc.replace_substring(texts, "\u2212", "-"), _ANY_NUMBER.pattern)


def are_voids(texts: pa.Array) -> NDArray[np.bool_]:
    """`is_void` for each of `texts`."""
    return matches(texts, _VOID)


def both_readings(texts: pa.Array) -> tuple[Floats, Floats]:
    """The values of `texts` with a decimal point and with a decimal comma, and NaN for all else."""
    texts = pc.replace_substring(texts, "\u2212", "-")
    return _read_with(texts, "."), _read_with(texts, ",")


class Numerals:
    """Turns the numerals of one file into floats, holding the whole file to one decimal mark.

    "1,234" can be read in two ways, so the mark is taken from numerals that cannot.
    """

    def __init__(self, name: str, *, commas_separate: bool = False) -> None:
        self.notes: list[str] = []
        self._name = name
        self._commas_separate = commas_separate
        self._mark: str | None = None

    def parse(self, texts: pa.Array, line_of: Callable[[int], int]) -> Floats:
        """The values of `texts`, with NaN for no value. `line_of` gives an index's line."""
        if self._mark != ",":
            try:
                values = _to_floats(texts)
            except pa.ArrowInvalid:
                pass
            else:
                if self._mark is None and pc.any(pc.match_substring(texts, ".")).as_py():
                    self._mark = "."
                return values
        texts = pc.replace_substring(texts, "\u2212", "-")
        void = pc.match_substring_regex(texts, _VOID)
        mark = self._mark or self._choose_mark(texts, line_of)
        wrong = pc.index(pc.or_(void, pc.match_substring_regex(texts, _NUMBER[mark])), False)
        if wrong.as_py() >= 0:
            raise self._refuse(texts[wrong.as_py()].as_py(), mark, line_of(wrong.as_py()))
        return _to_floats(_plain(texts, void, mark))

    def salvage(self, texts: pa.Array) -> Floats:
        """The values of `texts` with the decimal mark found so far, and NaN for all else."""
        mark = self._mark or ("," if pc.any(pc.match_substring(texts, ",")).as_py() else ".")
        return _read_with(texts, mark)

    def _choose_mark(self, texts: pa.Array, line_of: Callable[[int], int]) -> str:
        point, comma = (pc.match_substring_regex(texts, _NUMBER[mark]) for mark in ".,")
        only_point, only_comma = pc.and_not(point, comma), pc.and_not(comma, point)
        if only_point.true_count or only_comma.true_count:
            self._mark = "." if only_point.true_count >= only_comma.true_count else ","
            return self._mark
        doubtful = pc.index(pc.and_(comma, pc.match_substring(texts, ",")), True).as_py()
        if doubtful < 0:
            return "."
        example = texts[doubtful].as_py()
        if self._commas_separate or pc.any(pc.match_substring(texts, ".")).as_py():
            raise line_error(
                self._name,
                line_of(doubtful),
                f"the comma in {example!r} may mark decimals or thousands. "
                "Save the file with decimal points and no thousands separators.",
            )
        # Whoever groups thousands groups them everywhere.
        if not pc.any(pc.match_substring_regex(texts, "^[-+]?[0-9]{4}")).as_py():
            self.notes.append(
                f"The comma in numbers such as {example!r} was taken as a decimal mark. "
                "If it groups thousands, save the file without it."
            )
        self._mark = ","
        return self._mark

    def _refuse(self, text: str, mark: str, line: int) -> InputError:
        if is_number(text):
            name = "point" if mark == "." else "comma"
            problem = f"does not use the decimal {name} of the other numbers. Use one throughout."
        elif '"' in text:
            problem = "has a quotation mark that is unpaired. Remove it."
        else:
            problem = "is not a number. Write a plain number, or NaN for a missing height."
        return line_error(self._name, line, f"{text[:40]!r} {problem}")


def _read_with(texts: pa.Array, mark: str) -> Floats:
    return _to_floats(
        _plain(texts, pc.invert(pc.match_substring_regex(texts, _NUMBER[mark])), mark)
    )


def _plain(texts: pa.Array, void: pa.Array, mark: str) -> pa.Array:
    texts = pc.if_else(void, "nan", texts)
    texts = pc.replace_substring_regex(texts, f"[{'.,'.replace(mark, '')}{_SPACES}]", "")
    return pc.replace_substring_regex(pc.replace_substring(texts, ",", "."), "[dD]", "e")


def _to_floats(texts: pa.Array) -> Floats:
    return np.array(pc.cast(texts, pa.float64()), dtype=np.float64)
