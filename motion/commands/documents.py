"""Commands to and from their JSON form. Everything is checked, and nothing is evaluated."""

import difflib
import json
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ...solvers.errors import LimbwiseError
from . import command as words
from .command import Command, Parameter, Step

HEADER = ("format", "version", "includes")
BODY = ("name", "category", "description", "human_ranges", "parameters", "steps")
MAX_SHAPE = 64


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except LimbwiseError as error:
        inner = str(error).startswith(("step ", "parameter ", "included "))
        raise LimbwiseError(f"{place}{', ' if inner else ': '}{error}") from None


def read_document(document: Any, source: str) -> list[Command]:
    """The file's command, then those that an export included with it."""
    with _within(f"'{source}'"):
        if not isinstance(document, dict) or document.get("format") != words.FORMAT:
            raise LimbwiseError(f'not a command file, which has "format": "{words.FORMAT}"')
        version: Any = document.get("version")
        if type(version) not in (int, float) or version < 1:
            raise LimbwiseError(f'"version" is {_shown(version)}. Make it {words.VERSION}')
        if version > words.VERSION:
            raise LimbwiseError(
                f"format version {version} is newer than this Limbwise reads "
                f"({words.VERSION}). Update Limbwise"
            )
        commands = [_command({k: v for k, v in document.items() if k not in HEADER}, source)]
        for index, body in enumerate(_list(document, "includes", words.MAX_INCLUDES)):
            with _within(f"included command {index + 1}"):
                commands.append(_command(body, source))
        if len({words.name_key(command.name) for command in commands}) < len(commands):
            raise LimbwiseError("two of its commands have the same name. Rename one")
    return commands


def checked_name(name: Any, what: str = "the name") -> str:
    if not isinstance(name, str) or not name.strip():
        raise LimbwiseError(f"{what} is {_shown(name)}. Give it some text")
    if len(name) > words.MAX_NAME:
        raise LimbwiseError(f"{what} is over {words.MAX_NAME} characters long. Shorten it")
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise LimbwiseError(f"{what} holds a line break or a control character. Remove it")
    return name.strip()


def _command(body: Any, source: str) -> Command:
    _check_keys(body, BODY)
    name = checked_name(body.get("name"), '"name"')
    category = checked_name(body.get("category", words.USER_CATEGORY), '"category"')
    description = body.get("description", "")
    if not isinstance(description, str) or len(description) > words.MAX_DESCRIPTION:
        raise LimbwiseError(
            f'"description" must be text of at most {words.MAX_DESCRIPTION} letters'
        )
    parameters: dict[str, Parameter] = {}
    for index, entry in enumerate(_list(body, "parameters", words.MAX_PARAMETERS)):
        with _within(f"parameter {index + 1}"):
            parameter = _parameter(entry)
            if parameters.setdefault(parameter.name, parameter) is not parameter:
                raise LimbwiseError(f"the name '{parameter.name}' is taken. Rename it")
    steps = _list(body, "steps", words.MAX_STEPS)
    if not steps:
        raise LimbwiseError("it has no steps. Add one")
    for index, step in enumerate(steps):
        with _within(f"step {index + 1}"):
            _check_step(step, parameters)
    description = " ".join(description.replace("\0", " ").split())
    ranges = _switch(body.get("human_ranges", True), "human_ranges")
    return Command(
        name, tuple(steps), category, description, (*parameters.values(),), ranges, source
    )


def _parameter(entry: Any) -> Parameter:
    _check_keys(entry, ("name", "unit", "default", "min", "max"))
    _check_word(entry.get("unit"), words.UNITS, "unit")
    low = _number(entry.get("min", -words.MAX_NUMBER), "min")
    high = _number(entry.get("max", words.MAX_NUMBER), "max")
    default = _number(entry.get("default"), "default")
    if not low <= default <= high:
        raise LimbwiseError('"default" is not between "min" and "max". Correct one of them')
    return Parameter(checked_name(entry.get("name"), '"name"'), entry["unit"], default, low, high)


def _check_step(step: Any, parameters: dict[str, Parameter]) -> None:
    if not isinstance(step, dict):
        raise LimbwiseError(f'it is {_shown(step)}. Write an object such as {{"do": "rotate"}}')
    _check_word(step.get("do"), words.KINDS, "do")
    fields = words.fields_of(step)
    _check_keys(step, (*words.COMMON_FIELDS, *fields))
    for name in fields[:2]:
        if name in ("joint", "effector", "command", "mode") and name not in step:
            raise LimbwiseError(f'"{name}" is missing. Add it')
    for name, value in step.items():
        _check_field(step, name, value, parameters)
    absolute = step.get("mode") == "absolute"
    if step["do"] == "position" and absolute and "at" not in step:
        raise LimbwiseError('an absolute position needs a landmark. Add "at"')
    for name in ("at", "on", "anchor"):
        if name in step and not absolute:
            raise LimbwiseError(f'a relative step has no "{name}". Remove it, or make it absolute')
    if "palm" in step and "along" not in step:
        raise LimbwiseError('"palm" needs the direction of the fingers too. Add "along"')


def _check_field(step: Step, name: str, value: Any, parameters: dict[str, Parameter]) -> None:
    choices = words.choices_of(step, name)
    if name in words.NUMBERS:
        _check_value(value, name, parameters)
    elif name in ("hold", "on", "anchor"):
        for effector in _list(step, name, len(choices or ())):
            _check_word(effector, choices or (), name)
    elif choices:
        _check_word(value, choices, name)
    elif name in ("mirror", "both_sides", "avoid"):
        _switch(value, name)
    elif name in words.DIRECTIONS:
        if not any(_triple(value, name)):
            raise LimbwiseError(f'"{name}" is all zero. Give a direction: [left, forward, up]')
    elif name == "shape":
        for angles in _list(step, name, MAX_SHAPE):
            _triple(angles, name)
    elif name == "parameters":
        if not isinstance(value, dict) or len(value) > words.MAX_PARAMETERS:
            raise LimbwiseError('"parameters" must be an object such as {"Depth": 0.3}')
        for key, number in value.items():
            _check_value(number, key[: words.MAX_NAME], parameters)
    elif not isinstance(value, str) or not 0 < len(value) <= 4 * words.MAX_NAME:
        raise LimbwiseError(f'"{name}" is {_shown(value)}. Give a name')


def _check_value(value: Any, name: str, parameters: dict[str, Parameter]) -> None:
    """A number, or a parameter times a number plus a number."""
    if not isinstance(value, dict):
        _number(value, name)
        return
    _check_keys(value, ("parameter", "times", "plus"))
    _check_word(value.get("parameter"), tuple(parameters), "parameter")
    _number(value.get("times", 1), "times")
    _number(value.get("plus", 0), "plus")


def _number(value: Any, name: str) -> float:
    if type(value) not in (int, float) or not abs(value) <= words.MAX_NUMBER:
        raise LimbwiseError(
            f'"{name}" is {_shown(value)}. Give a number within {words.MAX_NUMBER:g} of zero, '
            "without quotes"
        )
    return float(value)


def _switch(value: Any, name: str) -> bool:
    if not isinstance(value, bool):
        raise LimbwiseError(f'"{name}" is {_shown(value)}. Make it true or false')
    return value


def _triple(value: Any, name: str) -> list[float]:
    if not isinstance(value, list) or len(value) != 3:
        raise LimbwiseError(f'"{name}" holds {_shown(value)}. Give a list of three numbers')
    return [_number(number, name) for number in value]


def _list(holder: dict, name: str, most: int) -> list:
    value = holder.get(name, [])
    if not isinstance(value, list):
        raise LimbwiseError(f'"{name}" is {_shown(value)}. Give a list in square brackets')
    if len(value) > most:
        raise LimbwiseError(
            f'"{name}" has {len(value)} entries, over the limit of {most}. Split it'
        )
    return value


def _check_keys(holder: Any, known: Sequence[str]) -> None:
    if not isinstance(holder, dict):
        raise LimbwiseError(f"found {_shown(holder)}. Give an object in curly brackets")
    for key in holder:
        _check_word(key, known, "field")


def _check_word(value: Any, choices: Sequence[str], name: str) -> None:
    if not isinstance(value, str) or value not in choices:
        what = {"do": "kind of step", "at": "landmark", "from": "joint"}.get(name, name)
        what = "effector" if name in ("hold", "on", "anchor") else what
        raise LimbwiseError(f"unknown {what} {_shown(value)}. {suggestion(value, choices)}")


def suggestion(value: Any, choices: Sequence[str]) -> str:
    by_key = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(value)[: words.MAX_NAME].casefold(), by_key, 1, 0.7)
    if close:
        return f"Did you mean '{by_key[close[0]]}'?"
    listed = ", ".join(choices[:12]) + (" and so on" if len(choices) > 12 else "")
    return f"Use one of: {listed}" if choices else "None is defined"


def _shown(value: Any) -> str:
    if value is None:
        return "(missing)"
    text = repr(value) if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def to_document(command: Command, includes: Iterable[Command] = ()) -> dict[str, Any]:
    document = {"format": words.FORMAT, "version": words.VERSION, **_body(command)}
    included = [_body(other) for other in includes]
    return document | ({"includes": included} if included else {})


def _body(command: Command) -> dict[str, Any]:
    parameters = [
        {"name": p.name, "unit": p.unit, "default": p.default}
        | {
            key: end
            for key, end in (("min", p.low), ("max", p.high))
            if abs(end) < words.MAX_NUMBER
        }
        for p in command.parameters
    ]
    body: dict[str, Any] = {"name": command.name, "category": command.category}
    if command.description:
        body["description"] = command.description
    if not command.human_ranges:
        body["human_ranges"] = False
    return body | ({"parameters": parameters} if parameters else {}) | {"steps": [*command.steps]}


def to_text(document: dict[str, Any]) -> str:
    """JSON with one step a line, so that it reads as a list of what the body does."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(value: Any) -> str:
        if not isinstance(value, list):
            return line(value)
        return "[\n" + ",\n".join(f"    {line(item)}" for item in value) + "\n  ]"

    return "{\n" + ",\n".join(f"  {line(k)}: {entry(v)}" for k, v in document.items()) + "\n}\n"
