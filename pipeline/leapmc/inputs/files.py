"""Input files as bytes and as text, however they were saved."""

import codecs
import os
import re
import stat
from pathlib import Path

from leapmc.errors import InputError, suggest

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_bytes(path: Path, megabytes: int, pipes: bool = False) -> bytes:
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or (pipes and stat.S_ISFIFO(mode))):
            raise InputError(f"{path} is {'a folder, ' if stat.S_ISDIR(mode) else ''}not a file")
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > megabytes << 20
            data = b"" if too_large else file.read((megabytes << 20) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        dated = re.search(r"\{(date|as_of)[:}]", str(path))
        hint = "; only `leapmc batch` fills in the date, so give the path with --set" if dated else _neighbour(path)
        raise InputError(f"{path}: no such file{hint}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{str(path)[:200]}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > megabytes << 20:
        raise InputError(f"{path} is larger than the limit of {megabytes} MB")
    return data


def _neighbour(path: Path) -> str:
    try:
        hint = suggest(path.name, [name for name in os.listdir(path.parent) if name.lower().endswith(path.suffix)])
    except OSError:
        return ""
    return f"; {hint}" if hint.startswith("did you mean") else ""


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, with Unix line ends, and the code page if one had to be guessed."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec, guessed = marked or encoding or _unmarked(data), None
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError(f"unknown encoding '{codec}'; examples are utf-8, cp1252 and cp1251", "encoding") from None
    except ValueError as error:
        if marked or encoding or codec != "utf-8":
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: this is not {codec} text; save the file as UTF-8") from None
        text, guessed = _guess(data)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if _CONTROL.search(text, 0, 4096):
        raise InputError(f"{name} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unmarked(data: bytes) -> str:
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 >= even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 >= odd.count(0) else "utf-8"


def _guess(data: bytes) -> tuple[str, str]:
    text = data.decode(errors="surrogateescape")
    stray = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * stray:  # UTF-8, with a few letters pasted in
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text), "cp1252"
    return data.decode(page := _code_page(data), errors="replace"), page


def _code_page(data: bytes) -> str:
    # Detectors misjudge a few accents among ASCII, so they get only whole words of another script.
    if words := re.findall(rb"[\x80-\xff]{4,}", data[: 1 << 20]):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
        lines = [line for line in data[: 1 << 20].splitlines() if not line.isascii()]
        for sample in (b"\n".join(lines[:200]), b" ".join(words[:200])):
            if best := from_bytes(sample, cp_isolation=pages).best():
                return best.encoding
    return "cp1252"
