"""Give armatures new actions in work that may still be cancelled after the first is written."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy

from .armature import target_empties
from .files.actions import action_restorer


@contextmanager
def all_or_nothing(armatures: Sequence[bpy.types.Object]) -> Iterator[None]:
    """On any failure the new actions go, and each armature plays and stands as it did."""
    things = [each for own in armatures for each in (own, *target_empties(own))]
    restorers = [action_restorer(thing) for thing in things]
    kept = {action: action.use_fake_user for action in bpy.data.actions}
    try:
        yield
    except BaseException:
        for restore in reversed(restorers):
            restore()
        for action in list(bpy.data.actions):
            if action not in kept:
                bpy.data.actions.remove(action)
            elif action.use_fake_user != kept[action]:
                action.use_fake_user = kept[action]
        raise
