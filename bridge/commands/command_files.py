"""The built-in commands and the user's folder of them: one JSON file for each command."""

import contextlib
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import bpy

from ...motion.commands.command import MAX_FILE_BYTES, MAX_JSON_DEPTH, Command, name_key
from ...motion.commands.documents import checked_name, read_document, to_document, to_text
from ...motion.commands.library import FileFault, Library, calling
from ...solvers.errors import LimbwiseError
from .. import text_files

BUILT_IN = Path(__file__).resolve().parents[2] / "presets" / "commands"
DELETED = "deleted"  # Blender's undo does not reach files, so a deleted command is moved here
MAX_FILES = 2000
MAX_STEM_BYTES = 120
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\w", re.IGNORECASE)

_Stamp = tuple[Path, int, int, int]
_read: dict[_Stamp, Command | FileFault] = {}
_libraries: dict[tuple[_Stamp, ...], Library] = {}


def user_folder() -> Path:
    """Outside the add-on's own folder, which an upgrade replaces. It may not exist yet."""
    package = str(__package__).rsplit(".", 2)[0]
    if package.startswith("bl_ext."):
        return Path(bpy.utils.extension_path_user(package)) / "commands"
    return Path(bpy.utils.user_resource("CONFIG")) / "limbwise" / "commands"


def read_file(path: Path) -> list[Command]:
    return read_document(text_files.read_json(path, MAX_FILE_BYTES, MAX_JSON_DEPTH), path.name)


@cache
def built_ins() -> tuple[Command, ...]:
    files = sorted(BUILT_IN.glob("*.json"))
    return tuple(replace(read_file(file)[0], built_in=True) for file in files)


def load_library() -> Library:
    """Every command. Cheap enough to call while drawing: only changed files are read again."""
    stamps = tuple(_stamps())
    if stamps not in _libraries:
        found = {stamp: _read.get(stamp) or _read_own(stamp[0]) for stamp in stamps[:MAX_FILES]}
        _read.clear()
        _read.update(found)
        problems = [entry for entry in found.values() if isinstance(entry, FileFault)]
        if len(stamps) > MAX_FILES:
            message = f"Only {MAX_FILES} command files are read. Move some out of '{user_folder()}'"
            problems.append(FileFault("", message))
        commands = [entry for entry in found.values() if isinstance(entry, Command)]
        _libraries.clear()
        _libraries[stamps] = Library([*built_ins(), *commands], problems)
    return _libraries[stamps]


def _stamps() -> list[_Stamp]:
    stamps = []
    with contextlib.suppress(OSError):
        for entry in os.scandir(user_folder()):
            if entry.name.lower().endswith(".json") and not entry.name.startswith("."):
                with contextlib.suppress(OSError):
                    status = entry.stat()
                    stamps.append((Path(entry), status.st_mtime_ns, status.st_size, status.st_ino))
    return sorted(stamps)


def _read_own(path: Path) -> Command | FileFault:
    try:
        return read_file(path)[0]
    except LimbwiseError as error:
        return FileFault(path.name, str(error))


def file_stem(name: str) -> str:
    """A file name that every system accepts and that cannot name another folder."""
    stem = re.sub(r"[^\w\- ]", "_", name).encode()[:MAX_STEM_BYTES].decode(errors="ignore").strip()
    return f"_{stem}" if WINDOWS_DEVICES.fullmatch(stem) or not stem else stem


def _free_path(folder: Path, name: str, taken: Sequence[Path] = ()) -> Path:
    used = {name_key(path.name) for path in (*folder.glob("*"), *taken)}
    stem, number = file_stem(name), 1
    file = f"{stem}.json"
    while name_key(file) in used:
        number += 1
        file = f"{stem} {number}.json"
    return folder / file


def own(library: Library, name: str, verb: str) -> Command:
    command = library.find(name)
    if command.built_in:
        raise LimbwiseError(
            f"'{command.name}' is built in and cannot be {verb}. Duplicate it to make your own"
        )
    return command


def _write(library: Library, changes: Sequence[tuple[Command, Command | None]]) -> None:
    """Store commands, each with the one that it replaces, if any. All are written or none is."""
    texts = [to_text(to_document(new)) for new, _ in changes]
    checked = []
    for text, (new, _) in zip(texts, changes, strict=True):
        if len(text.encode()) > MAX_FILE_BYTES:
            raise LimbwiseError(f"'{new.name}' is too large for a command file. Split it")
        label = new.source or new.name
        checked.append(read_document(text_files.parse_json(text, label), label)[0])
    after = library.changed(checked, [old for _, old in changes if old])
    sound = [c for c in after.own.values() if not library.fault(c)]
    for command in (*checked, *sound):
        after.extent(command)
    folder = user_folder()
    paths: list[Path] = []
    for new, old in changes:
        paths.append(folder / old.source if old else _free_path(folder, new.name, paths))
    done: list[tuple[Path, bytes | None]] = []
    try:
        for path, text in zip(paths, texts, strict=True):
            before = path.read_bytes() if path.is_file() else None
            text_files.write_text(path, text)
            done.append((path, before))
    except BaseException as error:
        for path, before in done:
            if before is None:
                path.unlink()
            else:
                with text_files.replacing(path) as scratch:
                    scratch.write_bytes(before)
        if isinstance(error, OSError):
            raise LimbwiseError(f"Cannot write in '{folder}'. Check its permissions") from None
        raise


def save(command: Command, replacing: str = "") -> Command:
    """Store a command of the user's, perhaps in place of one; calls follow a change of name."""
    library = load_library()
    old = own(library, replacing, "changed") if replacing else None
    command = replace(command, name=checked_name(command.name, "The name"), source="")
    if library.get(command.name) not in (None, old):
        raise LimbwiseError(f"A command named '{command.name}' exists already. Pick another name")
    changes = [(command, old)]
    if old and old.name != command.name:
        new_names = {name_key(old.name): command.name}
        changes += [(calling(caller, new_names), caller) for caller in library.callers(old)]
    _write(library, changes)
    return load_library().find(command.name)


def rename(name: str, new_name: str) -> Command:
    return save(replace(own(load_library(), name, "renamed"), name=new_name), name)


def delete(name: str) -> Path:
    """Returns where the file went."""
    library = load_library()
    command = own(library, name, "deleted")
    callers = [caller.name for caller in library.callers(command) if not library.fault(caller)]
    if callers:
        raise LimbwiseError(f"'{callers[0]}' runs '{command.name}'. Remove that step first")
    folder = user_folder()
    try:
        (folder / DELETED).mkdir(exist_ok=True)
        return (folder / command.source).rename(_free_path(folder / DELETED, command.name))
    except OSError:
        raise LimbwiseError(f"Cannot change '{folder}'. Check its permissions") from None


def import_file(path: Path) -> list[tuple[str, str]]:
    """Copy a file's commands in. Returns each new one's name in the file, and its name here."""
    library, commands = load_library(), read_file(path)
    newcomers = library.newcomers(commands)
    _write(library, [(command, None) for _, command in newcomers])
    return [(name, command.name) for name, command in newcomers]


def export_file(name: str, path: Path) -> None:
    """Write a command, with those of the user's own that it runs."""
    library = load_library()
    command = library.find(name)
    if Path(os.path.realpath(path)).parent in (user_folder().resolve(), BUILT_IN):
        raise LimbwiseError(f"'{path.parent}' holds the library itself. Export to another folder")
    document = to_document(command, library.dependencies(command))
    read_document(document, path.name)
    text = to_text(document)
    if len(text.encode()) > MAX_FILE_BYTES:
        raise LimbwiseError(f"'{name}' and what it runs are too large for one file. Split it")
    text_files.write_text(path, text)
