"""The controls that a change of pose writes, laid out as arrays for the fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...solvers import rotations as rot
from ...solvers.skeleton import Pose
from .layout import Layout
from .limb_plane import LimbPlane
from .plan import Anchor, Control, Curl, IkLimb
from .spaces import SpaceReader, Spaces
from .wiring import NONE, Wiring

SETTLED = 2e-4  # radians or leg lengths: a step that moves no control further is the last
ON_THE_KNEE = 0.1  # limb lengths; a nearer pole is an IK target for the knee, and stays on it
END_WEIGHT = 3.0  # of a hand's or foot's miss, against the elbow's or knee's


@dataclass(eq=False)
class Shown:
    """What a rig showed for some channels."""

    channels: Pose  # of the fit's nodes
    nodes: np.ndarray  # (frames, all nodes, 4, 4)
    parts: np.ndarray  # (frames, bones, 4, 4)
    _spaces: Spaces | None = None
    _planes: dict[IkLimb, LimbPlane] = field(default_factory=dict)

    def plane(self, limb: IkLimb) -> LimbPlane:
        if limb not in self._planes:
            self._planes[limb] = LimbPlane.of(limb, self.parts)
        return self._planes[limb]

    def spaces(self, reader: SpaceReader) -> Spaces:
        """The reader must be that of the fit's nodes."""
        self._spaces = self._spaces or reader.read(self.nodes, self.channels)
        return self._spaces

    @cached_property
    def rotations(self) -> np.ndarray:
        return rot.orthonormal(self.parts[..., :3, :3])


class Fitter:
    """What does not change from one pose to the next. Columns are controls, then curls' nodes."""

    def __init__(
        self,
        wiring: Wiring,
        layout: Layout,
        controls: Sequence[Control],
        curls: Sequence[Curl],
        anchors: Sequence[tuple[Anchor, Anchor]],
        sliding: Sequence[bool],
    ) -> None:
        """anchors: for turn and place, on these controls alone. sliding: its location is set."""
        self.layout, self.controls, self.curls = layout, controls, curls
        self.nodes = [c.node for c in controls] + [node for curl in curls for node in curl.nodes]
        self.reader, count = SpaceReader(wiring, self.nodes), len(controls)
        self.parts = np.array([c.part for c in controls], dtype=int)
        self.joints = np.array(
            [c.part if c.joint == NONE else c.joint for c in controls], dtype=int
        )
        self.turning = np.array([c.turning for c in controls], dtype=int)
        self.looked_at = np.array([c.is_looked_at for c in controls], dtype=bool)
        self.sliding = np.array(sliding, dtype=bool)
        self.free, self.rest = wiring.free[self.nodes], wiring.nodes.rest
        self.bounds, self.orders = wiring.bounds[self.nodes], [wiring.orders[n] for n in self.nodes]
        self.restricted = ~self.free[:, 3:6].all(axis=1) | np.isfinite(self.bounds).any(axis=(1, 2))
        self.used = np.zeros((len(self.nodes), 3), bool)  # its location, rotation and scale are set
        self.used[count:, 1] = True
        self.used[:count] = np.column_stack(
            [self.sliding, self.turning > 0, [c.is_sizer or bool(c.matches) for c in controls]]
        )
        self.limbs: dict[IkLimb, list[int]] = {}
        for column, control in enumerate(controls):
            if control.limb:
                self.limbs.setdefault(control.limb, []).append(column)
        self.found_planes = {
            column: LimbPlane.of(c.limb, c.parts[None])
            for column, c in enumerate(controls)
            if c.limb
        }
        self.found_poles = {  # (1, 3), as `LimbPlane.pole_offset` gives them
            column: self.found_planes[column].pole_offset(c.own[None, :3, 3])
            for column, c in enumerate(controls)
            if c.is_pole and c.limb
        }
        self.knee_targets = [
            column for column, at in self.found_poles.items() if rot.norm(at[0, :2]) <= ON_THE_KNEE
        ]
        self.two_boned = [limb for limb in self.limbs if limb.chain]
        # For each limb, all that bears on where it lies: a hock's control too.
        self.groups = {
            limb: [
                c
                for c, control in enumerate(controls)
                if control.limb is limb or control.part == limb.end
            ]
            for limb in self.limbs
        }
        self.hinges = {  # the FK knees and elbows that turn about one axis alone, and that axis
            column: int(self.free[column, 3:6].argmax())
            for column, control in enumerate(controls)
            if self.free[column, 3:6].sum() == 1 and control.turning and not control.limb
            if any(control.part == line[1] for line in layout.limbs)
        }
        self.own = np.array([control.own for control in controls]).reshape(-1, 4, 4)
        found = [(c.parts[c.part], c.parts[j]) for c, j in zip(controls, self.joints, strict=True)]
        self.found = np.array(found).reshape(-1, 2, 4, 4)

        # Riders index a table of the controls, then the parts, then one that never moves.
        columns = {control.node: column for column, control in enumerate(controls)}
        self.riders = np.array(
            [
                [columns.get(a.node, NONE) if a.part == NONE else count + a.part for a in pair]
                for pair in anchors
            ],
            dtype=int,
        ).reshape(-1, 2)
        self.echoes = {
            column: control.echo
            for column, control in enumerate(controls)
            if control.echo is not None and anchors[column][0] == control.turn_anchor
        }
        self.echoed = {int(self.riders[column, 0]) for column in self.echoes}
        depths = np.zeros(count, dtype=int)
        for column, pair in enumerate(self.riders.tolist()):
            depths[column] = max((depths[r] + 1 for r in pair if 0 <= r < column), default=0)
        self.levels = [np.flatnonzero(depths == depth) for depth in np.unique(depths)]

    def allowed(self, column: int, rotation: np.ndarray, held: np.ndarray) -> np.ndarray:
        """(frames, 3, 3): as near to a rotation as the control's locks and limits let it come."""
        free, order = self.free[column, 3:6], self.orders[column]
        angles = rot.to_euler(held, order)
        if free.sum() == 1:  # Euler angles would fold over at a quarter turn
            axis = int(free.argmax())
            change = rot.twist_angle(rot.transposed(held) @ rotation, rot.IDENTITY[axis])
            turned = held @ rot.about(rot.IDENTITY[axis], change)
            if not np.isfinite(self.bounds[column]).any():
                return turned
            rotation = turned
        angles = np.where(free, rot.to_euler(rotation, order), angles)
        return rot.from_euler(angles.clip(*self.bounds[column]), order)
