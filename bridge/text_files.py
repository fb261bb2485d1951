"""Text and JSON files as people save them, and writes that are whole or not at all."""

import codecs
import contextlib
import json
import math
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..solvers.errors import LimbwiseError

MEGABYTE = 1 << 20
MAX_JSON_BYTES = 8 * MEGABYTE
MAX_JSON_DEPTH = 32
SCRATCH_PREFIX = ".limbwise-"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
SURROGATE = re.compile("[\ud800-\udfff]")


def check_file(path: str | Path, max_bytes: int) -> None:
    """Refuse what is missing, unreadable, empty, too large or not a plain file."""
    path = Path(path)
    try:
        if not path.exists():
            raise LimbwiseError(f"'{path}' does not exist. Check the name and the folder")
        if not path.is_file():  # reading a pipe or a device could wait for ever
            raise LimbwiseError(f"'{path}' is not a file. Pick a file")
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
    except (OSError, ValueError) as error:
        raise _refused("read", path, error) from None
    if size == 0:
        raise LimbwiseError(f"'{path.name}' is empty. Save or export it again")
    if size > max_bytes:
        raise LimbwiseError(
            f"'{path.name}' is over the limit of {max_bytes / MEGABYTE:g} MB. "
            "Check that it is the right file, or split it"
        )


def file_identity(file: Path) -> object:
    """The same for every name of a file: links, and other cases where the disk ignores case."""
    with contextlib.suppress(OSError):
        if (status := file.stat()).st_ino:  # some of Windows's network drives number no files
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(file))


def read_text(path: str | Path, max_bytes: int = MAX_JSON_BYTES) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a mark. Lines end in a plain newline."""
    path = Path(path)
    check_file(path, max_bytes)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise _refused("read", path, error) from None
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        raise LimbwiseError(
            f"'{path.name}' is not {encoding.upper()} text at line {line}. Save it as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # DOS tools pad, or end with Ctrl+Z
    if "\0" in text:
        raise LimbwiseError(f"'{path.name}' is not a text file. Check that it is the right file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    # These formats begin in ASCII, so where the zero bytes fall gives the encoding away.
    zeros = tuple(byte == 0 for byte in data[:4].ljust(4, b"?"))
    if zeros[0] and not all(zeros):
        return "utf-32-be" if zeros[1] else "utf-16-be"
    if zeros[1] and not zeros[0]:
        return "utf-32-le" if zeros[2] and zeros[3] else "utf-16-le"
    return "utf-8"


def read_json(
    path: str | Path, max_bytes: int = MAX_JSON_BYTES, max_depth: int = MAX_JSON_DEPTH
) -> Any:
    """Every number is finite, and no object gives a key twice."""
    return parse_json(read_text(path, max_bytes), Path(path).name, max_depth)


def check_nesting(text: str, name: str, max_depth: int) -> None:
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", JSON_STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > max_depth:
            raise LimbwiseError(
                f"'{name}' is nested deeper than the limit of {max_depth} levels. "
                "Check that it is the right file"
            )


def parse_json(text: str, name: str, max_depth: int = MAX_JSON_DEPTH) -> Any:
    """`name` says in errors where the text came from."""
    check_nesting(text, name, max_depth)
    try:
        value = json.loads(
            text,
            parse_float=_finite,
            parse_constant=_finite,
            parse_int=_whole,
            object_pairs_hook=_unique_keys,
        )
        if "\\u" in text and SURROGATE.search(json.dumps(value, ensure_ascii=False)):
            raise ValueError("a \\u escape that is only half of a character")
    except json.JSONDecodeError as error:
        raise LimbwiseError(
            f"'{name}' is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg.removesuffix(' at').lower()}. Correct it there"
        ) from None
    except ValueError as error:
        raise LimbwiseError(f"'{name}' holds {error}. Correct or remove it") from None
    return value


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text[:20]}, which is not a finite number")
    return number


def _whole(text: str) -> int:
    _finite(text)
    return int(text)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {key[:60]!r} twice")
        result[key] = value
    return result


def make_folder_for(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():
            raise LimbwiseError(f"'{path}' is not a file. Give a file name")
        path.parent.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise _refused("write", path, error) from None


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path of the same name. It becomes `path` only if the block succeeds."""
    path = Path(path)
    try:
        path = Path(os.path.realpath(path))  # write through a link, as an editor does
        make_folder_for(path)
        # Not mkdtemp: on Windows, a file made in its folder stays closed to other users.
        (folder := path.parent / (SCRATCH_PREFIX + os.urandom(6).hex())).mkdir()
    except (OSError, ValueError) as error:
        raise _refused("write", path, error) from None
    try:
        yield folder / path.name
        with (folder / path.name).open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(folder / path.name, path)
    except OSError as error:
        raise _refused("write", path, error) from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


def write_json(path: str | Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def _refused(verb: str, path: Path, error: Exception) -> LimbwiseError:
    reason = getattr(error, "strerror", None) or str(error)
    return LimbwiseError(
        f"Cannot {verb} '{path}': {reason.lower()}. Check the path and its permissions"
    )
