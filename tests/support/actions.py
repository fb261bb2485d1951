"""Key channels into a new action."""

from limbwise.bridge.keys import fill_action, new_actions


def write_action(armature, name, frames, channels):
    """A new, assigned action with a key on each frame. One-frame channels hold throughout."""
    with new_actions(armature, name, channels) as action:
        fill_action(armature, frames, channels)
    return action
