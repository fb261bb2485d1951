"""One drag of one bone, apart from the mouse: start, follow, then finish or cancel."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...motion.posing.pull import Pull
from ...motion.posing.status import PoseStatus, pose_status
from .. import pose_values
from ..stored import lock_watch
from ..stored.posing import PULL_CHAINS
from .pull_settings import PullSettings
from .reaching import commit, open_poser

CHAIN_NAMES = {key: label for key, label, *_ in PULL_CHAINS}


class Drag:
    """It holds the armature, so it must not outlive the operator."""

    def __init__(
        self,
        armature: bpy.types.Object,
        bone: str,
        grab: Sequence[float] = (0, 0, 0),
        only_turns: bool = False,
        **settings: Any,
    ) -> None:
        """grab: the point that is pulled, in the bone's own space. settings: `PullSettings`."""
        chosen = PullSettings(**settings)
        self.name, self.poser = bone, open_poser(armature, bone, chosen)
        effector, options = self.poser.effector(bone), chosen.options(self.poser.rig, bone)
        point = effector.head + effector.axes @ np.array(grab)
        self.pull = Pull(self.poser, effector.bone, point, options, only_turns)
        self._values = pose_values.read_values(armature)
        self._written: tuple[set[int], set[int]] = set(), set()

    @property
    def chain_settings(self) -> tuple[str, str]:
        """The chain's kind and base, as the operator names them."""
        options = self.pull.options
        return options.chain, "" if options.base is None else self.poser.character.name(
            options.base
        )

    def move(self, shift: Any, turn: Any = None, far: bool = False) -> None:
        """Show the pose for a move and a (3, 3) turn, in world space and from the drag's start.

        far: it is more than one step of a pointer away.
        """
        step = self.pull.glide if far else self.pull.move
        step(np.array(shift), None if turn is None else np.array(turn))
        self._write()

    def lengthen(self, steps: int) -> None:
        self.pull.lengthen(steps)
        self._write()

    def rest(self, finish: bool) -> None:
        """One more step to the same place; or all that are left."""
        if finish:
            self.pull.settle()
        else:
            self.pull.follow(self.pull.place)
        self._write()

    def status(self) -> tuple[PoseStatus, str]:
        """What the overlay shows, and a line for the header."""
        pull, world, (kind, base) = self.pull, self.pull.world(), self.chain_settings
        status = pose_status(self.poser, pull.posing.pose, world, pull.bone, pull.chain)
        words = [f"Chain: up to {base}" if kind == "BASE" else f"Chain: {CHAIN_NAMES[kind]}"]
        status.moving = True
        if status.tips:
            words.append("Off balance")
        miss = pull.miss(world)
        if not (miss.reached or pull.swivels):
            words.append(f"Off by {miss.text(self.poser.character.length_text)}")
            if self.poser.is_pinned(pull.bone):
                words.append("It is locked: press L to move its lock")
        return status, "    ".join(words)

    def finish(self) -> list[str]:
        """Keep the pose, and key it if auto-keying is on. Returns warnings."""
        self.pull.settle()
        solved, bone = self.pull.result(), self.pull.bone
        warnings = self.poser.miss_warnings(solved, bone, self.name)
        warnings += self.poser.warnings(solved, [bone])
        # Bones that moved on the way and came back get their very numbers again.
        self.cancel()
        return warnings + commit(self.poser, solved, planted=True)

    def cancel(self) -> None:
        pose_values.write_values(self.poser.rig.armature, self._values)
        lock_watch.remember(self.poser.rig.armature)

    def _write(self) -> None:
        posing = self.pull.posing
        for written, moved in zip(self._written, posing.moved(), strict=True):
            written.update(moved)
        self.poser.rig.preview_pose(posing.pose, *self._written)
        lock_watch.remember_pose(self.poser.rig.armature)
