"""Turn a file into text, however it was saved. Every reader starts here."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from formation.errors import FormationError
from formation.formats.kinds import by_content

MAX_BYTES = 32 * 2**20
MAX_BINARY_BYTES = 128 * 2**20
"""For pictures and meshes."""
# Harmless in a comment or a title line; a reader refuses it in any value that it keeps.
UNREADABLE = "\ufffd"
SAVE_AS_UTF8 = "is in a code page that the file does not name. Save the file as UTF-8"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w-]{1,20})""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_WESTERN_MARKS = "\u00a0°±²³·×–—‘’“”„«»…€£©®™§"
_INVISIBLE = re.compile("[\ufeff\u200b]")


def read_text(path: Path, most: int = MAX_BYTES) -> str:
    """The file's text with Unix line ends, decoded by its mark, as UTF-8, or as Windows-1252."""
    data = read_bytes(path, most)
    if known := by_content(data, path.suffix):
        raise FormationError(f"{path}: this is {known.name}, where text is expected.")
    text = _INVISIBLE.sub("", _decode(data, path)).rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if found := _CONTROL.search(text):
        raise FormationError(
            f"{path}, line {line_of(text, found.start())}: {found.group()!r} is not text. "
            "Save the file as plain text in UTF-8."
        )
    return text


def line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def quoted(value: object, width: int = 60) -> str:
    """A value as it goes into a message: short, with nothing that a terminal would act on."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def read_bytes(path: Path, most: int, first: int = -1) -> bytes:
    """The whole file, or its ``first`` bytes. One of more than ``most`` is refused unread."""
    try:
        if path.exists() and not path.is_file():
            raise FormationError(f"{path}: this is a folder or a device. Name a file.")
        if path.stat().st_size > most:
            raise FormationError(
                f"{path}: larger than the limit of {most // 2**20} MB. Save it with less detail."
            )
        with path.open("rb") as file:
            return file.read(first)
    except FileNotFoundError:
        raise FormationError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise FormationError(f"{path}: cannot be read ({error.strerror}).") from None


def _decode(data: bytes, path: Path) -> str:
    if encoding := _marked_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise FormationError(
                f"{path}: byte {error.start} is not valid {encoding.upper()}. "
                "Save the file as plain text in UTF-8."
            ) from None
    declared = _XML_ENCODING.match(data)
    for encoding in ("utf-8", declared[1].decode() if declared else "utf-8"):
        with suppress(UnicodeError, LookupError):
            return data.decode(encoding)
    return re.sub("[^\x00-\x7f]+", _western, data.decode("utf-8", "surrogateescape"))


def _western(run: re.Match[str]) -> str:
    """Bytes that are not UTF-8, as Windows-1252 where that is believable and else UNREADABLE.

    Western text has an accent here and there. Longer runs belong to some other code page, and
    nothing in the file says which.
    """
    if not re.search("[\udc80-\udcff]", run[0]):
        return run[0]
    text = run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    letters = text.strip(_WESTERN_MARKS)
    return text if not letters or (letters.isalpha() and len(letters) < 3) else UNREADABLE


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, wide encodings show as zeros between the digits and letters.
    head = data[:400]
    zeros = [head[start::4].count(0) > len(head) / 8 for start in range(4)]
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
