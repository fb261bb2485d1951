"""The harness must notice the errors that Blender only prints."""

import pytest
from support.application import MISSING, blender_command
from support.window_launch import play

SCENARIOS = """
import bpy

def with_header_item(ui, draw):
    bpy.types.VIEW3D_HT_header.append(draw)
    yield from ui.redraw()
    bpy.types.VIEW3D_HT_header.remove(draw)

def bad_draw(ui):
    yield from with_header_item(ui, lambda self, context: 1 / 0)

def bad_property(ui):
    yield from with_header_item(ui, lambda self, context: self.layout.prop(context.scene, "nil"))

def bad_handler(ui):
    bpy.app.handlers.frame_change_post.append(lambda *_: [][0])
    yield from ui.tap("RIGHT_ARROW")

def bad_assertion(ui):
    yield
    assert not ui

def good(ui):
    class TEST_PT_button(bpy.types.Panel):
        bl_space_type, bl_region_type, bl_label = "VIEW_3D", "UI", "Test"

        def draw(self, context):
            self.layout.operator("mesh.primitive_cube_add")
            self.layout.operator("limbwise.add_figure")

    TEST_PT_button.bl_category = "Limbwise"
    bpy.utils.register_class(TEST_PT_button)
    yield from ui.sidebar("none of ours")
    yield from ui.press_button("limbwise.add_figure")
    assert sorted(bpy.data.objects.keys()) == ["Figure", "Figure Skin"]
"""


@pytest.mark.skipif(not blender_command(), reason=MISSING)
def test_printed_errors_fail_their_own_scenario_only(tmp_path):
    (tmp_path / "scenarios.py").write_text(SCENARIOS)
    causes = {
        "bad_draw": "ZeroDivisionError",
        "bad_property": "property not found",
        "bad_handler": "IndexError",
        "bad_assertion": "AssertionError",
    }
    failures = play(tmp_path / "scenarios.py", [*causes, "good"])
    for name, cause in causes.items():
        assert cause in failures[name]
    assert failures["good"] == ""
