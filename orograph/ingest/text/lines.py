"""Text files as people save them: any common encoding, any line ends."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from orograph.errors import InputError

_BLOCK_CHARACTERS = 1 << 22
_HEAD_CHARACTERS = 1 << 16


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


# What is not UTF-8 was most likely saved on Windows. Digits are the same in both.
codecs.register_error("orograph-windows", _as_windows_text)


def as_text(data: bytes) -> str:
    """UTF-8, or else Windows text."""
    return data.decode(errors="orograph-windows")


def open_text(path: Path) -> TextIO:
    """Open UTF-8, UTF-16 or Windows text, with no byte-order mark and with "\\n" line ends."""
    with path.open("rb") as file:
        start = file.read(4)
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return path.open(encoding="utf-16", errors="replace")
    if len(start) == 4 and start[0] and start[2] and not start[1] and not start[3]:
        return path.open(encoding="utf-16-le", errors="replace")
    return path.open(encoding="utf-8-sig", errors="orograph-windows")


def head_lines(path: Path) -> list[str]:
    """The first lines of a text file, from which to tell its layout. Empty for a binary file."""
    with open_text(path) as file:
        head = file.read(_HEAD_CHARACTERS)
    if sum(character < "\t" for character in head[:1000]) > len(head[:1000]) / 100 + 1:
        return []
    lines = head.split("\n")
    return lines[:-1] if len(head) == _HEAD_CHARACTERS and len(lines) > 1 else lines


def line_blocks(path: Path, skip: int) -> Iterator[tuple[int, str]]:
    """The text after `skip` lines, in blocks of whole lines, each with its first line's number."""
    with open_text(path) as file:
        for _ in range(skip):
            file.readline()
        number = skip + 1
        while block := file.read(_BLOCK_CHARACTERS):
            block += file.readline()
            # DOS programs end a file with Ctrl-Z.
            yield number, block.removesuffix("\x1a")
            number += block.count("\n")


def line_error(name: str, line: int, problem: str) -> InputError:
    """The error for one line of a text file."""
    return InputError(f"{name}, line {line}: {problem}")
