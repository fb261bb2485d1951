"""Panel rows for the options that an options class declares."""

from collections.abc import Iterable
from typing import Any

import bpy

from ..motion.option_record import Group, Option, options_of


def draw_options(
    layout: bpy.types.UILayout, settings: Any, kind: type, groups: Iterable[Group]
) -> None:
    for group in groups:
        column = layout.column(align=True)
        if group.heading:
            column.label(text=group.heading)
        for name, record in options_of(kind).items():
            if record.group is group and record.applies(settings):
                _draw_row(column.row(align=True), settings, name, record)


def _draw_row(row: bpy.types.UILayout, settings: Any, name: str, record: Option) -> None:
    # A number or a tick box has room for its label. A menu or a text needs it alongside.
    row.use_property_split, row.use_property_decorate = isinstance(record.default, str), False
    text = record.row_label or record.label
    if record.names_object:
        row.prop_search(settings, name, settings.id_data, "objects", text=text)
    else:
        row.prop(settings, name, text=text)
