"""The gallery of commands: click a picture to apply it, or press and drag to blend."""

from typing import Any

import bpy

from ..solvers.errors import LimbwiseError
from .base import posed_armature
from .gallery_layout import Gallery, opened

HINTS = (
    "Click: Apply    Drag Sideways: Blend    Ctrl: Mirror    Shift: Keep Open    Type: Search    "
    "Wheel: Scroll    Esc: Close"
)
BLEND_PIXELS = 200  # of travel, for the whole command
SCROLLS = {"WHEELUPMOUSE": -1, "WHEELDOWNMOUSE": 1}
NAVIGATION = {"MIDDLEMOUSE", "TRACKPADPAN", "TRACKPADZOOM", *SCROLLS}


class LIMBWISE_OT_command_gallery(bpy.types.Operator):
    """Pick a pose command by its picture. Press and drag on one to blend it in"""

    bl_idname = "limbwise.command_gallery"
    bl_label = "Command Gallery"

    poll = classmethod(posed_armature)

    def invoke(self, context: Any, event: bpy.types.Event) -> set[Any]:
        from ..bridge.commands.command_files import load_library

        if context.region_data is None or context.region.type != "WINDOW" or opened:
            self.report({"ERROR"}, "The gallery opens in a 3D viewport, and in one at a time")
            return {"CANCELLED"}
        self._gallery = Gallery(load_library(), context.region.as_pointer())
        opened.append(self._gallery)
        self._pressed: tuple[str, int] | None = None  # the command, and the pointer's x
        self._preview: Any = None
        self._gallery.lay_out(context)
        context.workspace.status_text_set(HINTS)
        context.window_manager.modal_handler_add(self)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: bpy.types.Event) -> set[Any]:
        try:
            outcome = self._drag(context, event) if self._pressed else self._browse(context, event)
        except (LimbwiseError, RuntimeError) as error:  # the latter is an operator's own report
            self.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
            outcome = {"CANCELLED"}
        except Exception:
            self.cancel(context)
            raise
        if outcome & {"FINISHED", "CANCELLED"}:
            self.cancel(context)
        return outcome

    def _browse(self, context: Any, event: bpy.types.Event) -> set[Any]:
        gallery, at = self._gallery, (event.mouse_region_x, event.mouse_region_y)
        kind, pressed, before = event.type, event.value == "PRESS", vars(self._gallery).copy()
        if kind in NAVIGATION and not gallery.frame.holds(*at):
            return {"PASS_THROUGH"}
        if pressed and kind in ("ESC", "RIGHTMOUSE"):
            return {"CANCELLED"}
        if pressed and kind in ("RET", "NUMPAD_ENTER") and gallery.search and gallery.tiles:
            return self._apply(next(iter(gallery.tiles)), 1.0, event)
        if pressed and kind == "LEFTMOUSE":
            if not gallery.frame.holds(*at):
                return {"CANCELLED"}
            if tab := next((name for name, box in gallery.tabs.items() if box.holds(*at)), ""):
                gallery.category, gallery.search, gallery.first_row = tab, "", 0
            self._pressed = (gallery.hovered, at[0]) if gallery.hovered else None
        elif kind in SCROLLS:
            gallery.first_row += SCROLLS[kind]
        elif pressed and (kind == "BACK_SPACE" or (event.unicode and not event.ctrl)):
            typed = gallery.search[:-1] if kind == "BACK_SPACE" else gallery.search + event.unicode
            gallery.search, gallery.first_row = typed, 0
        gallery.lay_out(context)
        gallery.hovered = next((name for name, box in gallery.tiles.items() if box.holds(*at)), "")
        if vars(gallery) != before:
            command = gallery.library.get(gallery.hovered)
            context.area.header_text_set(command and f"{command.name}: {command.description}")
            context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def _drag(self, context: Any, event: bpy.types.Event) -> set[Any]:
        from ..bridge.commands.applying import Preview

        name, start = self._pressed
        travel = (event.mouse_region_x - start) / context.preferences.system.ui_scale
        dragged = abs(travel) > context.preferences.inputs.drag_threshold_mouse
        amount = min(abs(travel) / BLEND_PIXELS, 1.0)
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            amount = amount if self._preview else 1.0
            self._end_blend()
            return self._apply(name, amount, event)
        if event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self._end_blend()
        elif event.type in ("MOUSEMOVE", "LEFT_CTRL", "RIGHT_CTRL") and (self._preview or dragged):
            self._preview = self._preview or Preview(context.object, self._gallery.library, name)
            self._gallery.blending = True
            self._preview.show(amount, event.ctrl)
            context.area.header_text_set(f"{name}: {amount:.0%}")
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def _end_blend(self) -> None:
        if self._preview:
            self._preview.cancel()
        self._pressed, self._preview, self._gallery.blending = None, None, False

    def _apply(self, name: str, amount: float, event: bpy.types.Event) -> set[Any]:
        """As an operator of its own, so that it has its undo step and its redo panel."""
        options = {"name": name, "amount": amount, "mirror": event.ctrl}
        bpy.ops.limbwise.apply_command("INVOKE_DEFAULT", True, **options)
        return {"RUNNING_MODAL"} if event.shift else {"FINISHED"}

    def cancel(self, context: Any) -> None:
        """Blender also calls this when it loads a file or closes the window."""
        self._end_blend()
        opened.clear()
        if context.workspace:
            context.workspace.status_text_set(None)
        if context.area:
            context.area.header_text_set(None)
            context.area.tag_redraw()


classes = (LIMBWISE_OT_command_gallery,)
