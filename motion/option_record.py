"""One declaration for an option: its default, property, flag and panel row all follow from it.

An options class is a dataclass whose fields are made by `option`. Imports nothing heavy.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, TypeVar

Options = TypeVar("Options")


class Choice(NamedTuple):
    """A .blend stores a choice by its place in the list, so new ones go last."""

    value: str
    label: str
    description: str
    has_flag: bool = True


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that are drawn together."""

    panel: str  # the sub-panel's title, and the heading in --help
    heading: str = ""


@dataclass(frozen=True)
class Option:
    default: bool | int | float | str  # its type is the option's
    group: Group
    label: str
    description: str  # the tooltip, and the flag's help
    choices: tuple[Choice, ...] = ()
    unit: Literal["", "FACTOR", "SECONDS", "FPS", "LENGTH"] = ""
    limits: tuple[float, float] | None = None
    slider_end: float | None = None
    # The row shows only while that option has one of these values. Given one, the flag sets it.
    needs: tuple[str, tuple[object, ...]] | None = None
    row_label: str | None = None  # where the label is too long for the sidebar
    flag: str | None = None  # None follows the name; "" is no flag
    sidebar_default: object = None  # for what is on in the sidebar and off for released scripts
    names_object: bool = False  # the sidebar offers the scene's objects

    def applies(self, settings: object) -> bool:
        return not self.needs or getattr(settings, self.needs[0]) in self.needs[1]


def option(default: Any, group: Group, label: str, description: str, **details: Any) -> Any:
    """A dataclass field. `details` are the further fields of `Option`."""
    record = Option(default, group, label, description, **details)
    return field(default=default, metadata={Option: record})


def options_of(kind: Any) -> dict[str, Option]:
    """In the order of the class's arguments, which has the inherited, keyword-only ones last."""
    ordered = sorted(fields(kind), key=lambda each: bool(each.kw_only))
    return {each.name: each.metadata[Option] for each in ordered}


def read_options(kind: type[Options], settings: object) -> Options:
    """From anything that has an attribute for each: stored settings, or an operator."""
    return kind(**{name: getattr(settings, name) for name in options_of(kind)})
