"""The command gallery's state and where its parts lie, for what draws it and what clicks it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import blf
import bpy

ALL = "All"
# In pixels, at a resolution scale of 1.
TILE, CAPTION, BAR, GAP, TEXT = 96, 18, 26, 6, 11
ROWS = 2


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    def holds(self, x: float, y: float) -> bool:
        return 0 <= x - self.x < self.width and 0 <= y - self.y < self.height


def text_width(text: str) -> float:
    size: Any = blf.dimensions(0, text)
    return size[0]


def _shows_redo(region: bpy.types.Region) -> bool:
    return region.type == "HUD" and region.width > 1


@dataclass
class Gallery:
    library: Any
    region: int  # its pointer
    category: str = ALL
    search: str = ""
    first_row: int = 0
    hovered: str = ""  # a command's name
    blending: bool = False
    # As last laid out:
    frame: Box = Box(0, 0, 0, 0)
    search_box: Box = Box(0, 0, 0, 0)
    tabs: dict[str, Box] = field(default_factory=dict)
    tiles: dict[str, Box] = field(default_factory=dict)
    rows: int = 0

    def commands(self) -> list[Any]:
        """A search looks in every category, at names first and then at descriptions."""
        every, words = self.library.commands(), self.search.casefold().split()
        if not words:
            return [each for each in every if self.category in (ALL, each.category)]

        def has_words(text: str) -> bool:
            return all(word in text.casefold() for word in words)

        found = [c for c in every if has_words(f"{c.name} {c.category} {c.description}")]
        return sorted(found, key=lambda each: not has_words(each.name))

    def lay_out(self, context: bpy.types.Context) -> None:
        """Along the bottom of the viewport, between its toolbar or redo panel and its sidebar."""
        scale, region = context.preferences.system.ui_scale, context.region
        covered = {each.type: each.width for each in context.area.regions}
        overlap = context.preferences.system.use_region_overlap
        gap, bar, tile = GAP * scale, BAR * scale, TILE * scale
        redo = [r.x + r.width - region.x for r in context.area.regions if _shows_redo(r)]
        left = gap + max([covered["TOOLS"] * overlap, *redo])
        width = max(region.width - left - gap - covered["UI"] * overlap, tile + 2 * gap)
        columns = max(round((width - gap) / (tile + gap)), 1)
        tile = (width - gap) / columns - gap
        height = tile + CAPTION * scale

        blf.size(0, TEXT * scale)
        self.search_box = Box(left + gap, 0, 130 * scale, bar)
        x, line, tabs = self.search_box.x + self.search_box.width + gap, 0, {}
        for name in dict.fromkeys([ALL, *(each.category for each in self.library.commands())]):
            size = text_width(name) + 2.5 * gap
            if x + size > left + width:
                x, line = left + gap, line + 1
            tabs[name], x = (x, line, size), x + size + gap / 3
        shelf = 2 * gap + ROWS * (height + gap)
        top = shelf + line * (bar + gap / 3)
        self.search_box = self.search_box._replace(y=top)
        self.tabs = {n: Box(x, top - k * (bar + gap / 3), w, bar) for n, (x, k, w) in tabs.items()}
        self.frame = Box(left, gap, width, top + bar)

        commands = self.commands()
        self.rows = -(-len(commands) // columns)
        self.first_row = max(min(self.first_row, self.rows - ROWS), 0)
        self.tiles = {}
        for index, command in enumerate(commands[self.first_row * columns :][: ROWS * columns]):
            row, column = divmod(index, columns)
            corner = left + gap + column * (tile + gap), shelf - (row + 1) * (height + gap)
            self.tiles[command.name] = Box(*corner, tile, height)


opened: list[Gallery] = []  # at most one
