"""Flags for the options that an options class declares."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from ..motion.option_record import Option, options_of
from ..solvers.errors import LimbwiseError

LAST_FRAME = 1_000_000
PLACEHOLDERS = {"": "N", "FACTOR": "0..1", "SECONDS": "SECONDS", "FPS": "FPS", "LENGTH": "METRES"}


def number(low: float, high: float, kind: type = float) -> Callable[[str], Any]:
    def parse(word: str) -> Any:
        try:
            if low <= (value := kind(word)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise ArgumentTypeError(f"'{word}' is not {what} from {low:,} to {high:,}")

    return parse


frame_number = number(-LAST_FRAME, LAST_FRAME, int)


def add_flags(add: Callable[..., object], kind: type, panel: str) -> None:
    """`use_touch`, which is on by default, gets `--no-touch`."""
    for name, record in options_of(kind).items():
        if record.group.panel == panel and record.flag != "":
            word = ("no-" if record.default is True else "") + _word(name.removeprefix("use_"))
            add(record.flag or f"--{word}", dest=name, **_details(record))


def given_options(kind: type, arguments: Namespace) -> dict[str, Any]:
    """The options that the flags set, as arguments for `kind`."""
    given, implied = {}, {}
    for name, record in options_of(kind).items():
        if record.flag == "" or (value := getattr(arguments, name)) is None:
            continue
        given[name] = value.upper().replace("-", "_") if record.choices else value
        unticked = isinstance(value, bool) and value == record.default
        if record.needs and len(record.needs[1]) == 1 and not unticked:
            implied[record.needs[0]] = record.needs[1][0]
        elif record.needs and not unticked:
            needed, values = record.needs
            if given.get(needed) not in values:
                choices = " or ".join(_word(str(value)) for value in values)
                raise LimbwiseError(f"--{_word(name)} needs --{_word(needed)} {choices}. Add that")
    return given | implied


def _word(name: str) -> str:
    return name.lower().replace("_", "-")


def _details(record: Option) -> dict[str, Any]:
    text = record.description[0].lower() + record.description[1:].replace("%", "%%")
    if record.default is True:
        return {"action": "store_false", "help": f"turn off: {text}"}
    if record.default is False:
        return {"action": "store_true", "help": text}
    if record.choices:
        words = [_word(choice.value) for choice in record.choices if choice.has_flag]
        return {"choices": words, "help": f"{text} (default: {_word(str(record.default))})"}
    if isinstance(record.default, str):
        return {"metavar": "NAME", "help": text}
    parse = number(*record.limits or (-LAST_FRAME, LAST_FRAME), type(record.default))
    text += "" if record.needs else f" (default: {record.default:g})"
    return {"metavar": PLACEHOLDERS[record.unit], "type": parse, "help": text}
