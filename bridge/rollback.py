"""Give armatures new actions in work that may still be cancelled after the first is written."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from .armature import target_empties
from .files.actions import keeping_action
from .versions import SLOTTED_ACTIONS, assign_action


@contextmanager
def all_or_nothing(armatures: Sequence[bpy.types.Object]) -> Iterator[None]:
    """On any failure the new actions go, and each armature plays and stands as it did."""
    things: list[Any] = [each for own in armatures for each in (own, *target_empties(own))]
    kept = {action: action.use_fake_user for action in bpy.data.actions}
    try:
        with ExitStack() as restore:
            for thing in things:
                restore.enter_context(keeping_action(thing))
            yield
            played = {
                thing: (animation.action, SLOTTED_ACTIONS and animation.action_slot)
                for thing in things
                if (animation := thing.animation_data)
            }
    except BaseException:
        for action in list(bpy.data.actions):
            if action not in kept:
                bpy.data.actions.remove(action)
            elif action.use_fake_user != kept[action]:
                action.use_fake_user = kept[action]
        raise
    for thing, (action, slot) in played.items():
        if action and action not in kept:
            assign_action(thing, action)
            if slot:
                thing.animation_data.action_slot = slot
            thing.animation_data.action_blend_type = "REPLACE"
            thing.animation_data.action_influence = 1
