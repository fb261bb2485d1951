"""Keeps a transform, and the keys on the limbs that its locks moved, in one undo step.

Blender makes a transform's undo step before an add-on can key anything. So while it runs, the keys
that will be owed are noted on the armature, and get into that step. They are made as it ends, and
again from the note whenever an undo or a redo comes back to it.
"""

import json
from contextlib import suppress
from dataclasses import replace

import bpy
import numpy as np

from ...solvers.errors import LimbwiseError
from ..auto_keys import auto_key
from ..keys import Channel, apply_channels


def note_owed_keys(armature: bpy.types.Object, channels: list[Channel]) -> None:
    entries = [vars(each) | {"values": each.values.tolist()} for each in channels]
    armature.limbwise_posing.owed_keys = json.dumps(entries) if entries else ""


def pay_owed_keys(armature: bpy.types.Object) -> None:
    text, armature.limbwise_posing.owed_keys = armature.limbwise_posing.owed_keys, ""
    with suppress(LimbwiseError, ValueError, TypeError, KeyError):  # a handler cannot report
        noted = [Channel(**entry) for entry in json.loads(text)]
        channels = [replace(each, values=np.array(each.values)) for each in noted]
        apply_channels(armature, channels)
        auto_key(armature, channels)
