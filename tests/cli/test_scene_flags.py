"""The flags that use what else is in the rig's file."""

import os

import bpy
import numpy as np
from support.grounds import add_ground
from support.takes import path, take_of, walker

FRAMES = np.arange(2, 9)


def test_ground_and_body_part_act_on_the_rigs_file(deliver):
    bpy.ops.wm.read_homefile(use_empty=True)
    before = take_of(walker(step_length=0.3), FRAMES)
    add_ground([(-9, 0.5), (9, 0.5)], name="Stage")
    bpy.ops.wm.save_as_mainfile(filepath=os.path.abspath("level.blend"))
    got = {}
    for flag in ("--ground Stage", "--body-part upper"):
        deliver(f"level.blend -o out.blend --force {flag}")
        bpy.ops.wm.open_mainfile(filepath=os.path.abspath("out.blend"))
        got[flag] = take_of(bpy.data.objects["Source"], FRAMES)
    raised, layered = got.values()
    assert path(raised, "foot.L")[:, 2].min() > 0.57
    assert np.allclose(layered["foot.L"], before["foot.L"], atol=1e-5)
    assert not np.allclose(layered["hand.L"], before["hand.L"], atol=0.01)
