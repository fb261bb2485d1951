"""An option is declared once, and is the same in a script, the sidebar and the command line."""

from argparse import ArgumentParser
from dataclasses import asdict, dataclass

import bpy
import pytest
from limbwise.bridge.option_properties import with_options
from limbwise.cli.arguments import make_parser, settings_of
from limbwise.cli.option_flags import add_flags, given_options
from limbwise.motion.option_record import Group, option, options_of, read_options
from limbwise.motion.retarget.options import GROUPS, RetargetOptions

# What released scripts pass by position, and what released files store by number.
RELEASED_ORDER = """use_contacts use_touch hand_paths foot_paths path_space smoothing stiffness
    hips_freedom root_motion mirror face_forward capture_rate output_rate use_frame_range
    frame_start frame_end up_axis source_reference reference_frame target_reference action_name"""
RELEASED_CHOICES = {
    "path_space": "SCALED WORLD",
    "root_motion": "HIPS ROOT OBJECT IN_PLACE",
    "up_axis": "AUTO X Y Z NEGATIVE_X NEGATIVE_Y NEGATIVE_Z",
    "source_reference": "AUTO REST MOTION FRAME CURRENT",
    "target_reference": "AUTO CURRENT",
}


def from_flags(words):
    arguments = make_parser().parse_args(["retarget", "a", "b", "-o", "c", *words.split()])
    return RetargetOptions(**settings_of(arguments)["options"])


def test_released_fields_and_choices_keep_their_places():
    released = RELEASED_ORDER.split()
    assert list(options_of(RetargetOptions))[: len(released)] == released
    stored = bpy.context.scene.limbwise_retarget.bl_rna.properties
    for name, choices in RELEASED_CHOICES.items():
        for number, choice in enumerate(choices.split()):
            assert stored[name].enum_items[choice].value == number


def test_every_way_in_has_the_records_default_and_every_option_a_row():
    assert from_flags("") == RetargetOptions()
    sidebar = asdict(read_options(RetargetOptions, bpy.context.scene.limbwise_retarget))
    for name, record in options_of(RetargetOptions).items():
        for operator in (bpy.ops.limbwise.retarget, bpy.ops.limbwise.retarget_batch):
            assert operator.get_rna_type().properties[name].default == pytest.approx(record.default)
        shown = record.default if record.sidebar_default is None else record.sidebar_default
        assert sidebar[name] == pytest.approx(shown)
        assert record.group in GROUPS


def test_flags_become_options():
    words = "--no-touch --root-motion in-place --reference-frame 1 --frames 3 9 --action-name a-b"
    assert from_flags(words) == RetargetOptions(
        use_touch=False,
        root_motion="IN_PLACE",
        source_reference="FRAME",
        use_frame_range=True,
        frame_start=3,
        frame_end=9,
        action_name="a-b",
    )


def test_an_option_can_be_on_in_the_sidebar_and_off_for_scripts():
    @dataclass
    class Options:
        use_polish: bool = option(False, Group("A"), "Polish", "Shine", sidebar_default=True)

    @with_options(Options)
    class Settings(bpy.types.PropertyGroup):
        pass

    bpy.utils.register_class(Settings)
    try:
        assert Settings.bl_rna.properties["use_polish"].default is True
    finally:
        bpy.utils.unregister_class(Settings)
    parser = ArgumentParser()
    add_flags(parser.add_argument, Options, "A")
    assert given_options(Options, parser.parse_args([])) == {"use_polish": False}
    assert given_options(Options, parser.parse_args(["--polish"])) == {"use_polish": True}
