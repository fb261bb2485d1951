"""Run a fit on a rig: one pose on the rig itself, and a clip on a passing copy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...body.controls.fitter import SETTLED, Fitter, Shown
from ...body.controls.fitting import Fit
from ...body.controls.knee_search import Play, search_knees
from ...body.controls.plan import SWITCHED_ON, ControlPlan
from ...body.controls.thinning import STRIDE, Thinning
from ...solvers.skeleton import Pose
from ...solvers.tasks import Task, finish, part
from .. import armature as arrays
from .. import sampling
from ..evaluation import evaluate_quietly
from ..keys import Channel, apply_channels
from ..object_keys import object_channels
from . import transforms
from .plans import Model, settings_of
from .stage import Stage, setting_owner, staged

MOST_STEPS = 8
# Radians or leg lengths. A smaller step of a drag is not played, which would skin the meshes twice.
# It misses by a fraction of its size, and the next step makes that good.
SHORT_STEP = 0.1
BEST_RATIO = 0.05  # of one step to the last; any lower was luck, and is not counted on
BLOCK = 128  # frames that are fitted at a time
NOISE = 2e-5  # radians or leg lengths: a channel that changes by less keeps its very numbers


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A rig as it stood at one time."""

    values: dict[str, np.ndarray]  # as `armature.read_values` gives them
    objects: Pose  # the channels of the nodes that are objects
    nodes: np.ndarray  # (1, nodes, 4, 4)

    @classmethod
    def of(cls, armature: Any, model: Model) -> Snapshot:
        """Blender must have evaluated it."""
        objects = [bpy.data.objects[name] for name in model.graph.objects]
        nodes = transforms.read_matrices(armature, objects)[None]
        return cls(arrays.read_values(armature), transforms.read_channels(objects), nodes)

    def shown(self, armature: Any, model: Model, nodes: list[int]) -> Shown:
        count, columns = model.graph.wiring.bone_count, np.array(nodes, dtype=int)
        rows = np.where(columns < count, columns, 0)
        values = {name: numbers[None, rows] for name, numbers in self.values.items()}
        modes = np.array([armature.pose.bones[row].rotation_mode for row in rows.tolist()])
        channels = arrays.pose_from_values(values, modes, np.eye(4)[None])
        for name in ("location", "rotation", "scale"):
            others = getattr(self.objects, name)[:, columns[columns >= count] - count]
            getattr(channels, name)[:, columns >= count] = others
        return Shown(channels, self.nodes, model.reader(self.nodes))


class Writer:
    """wanted: (frames, parts, 4, 4) in armature space."""

    def __init__(self, armature: Any, model: Model, fitter: Fitter, wanted: np.ndarray) -> None:
        self.armature, self.model, self.fitter, self.wanted = armature, model, fitter, wanted
        self.fit: Fit | None = None  # of the last single pose
        self.worst_frames: list[float] = []  # of the last clip, where a limb may miss for a moment

    def channels(self, pose: Pose, fresh: bool = False) -> list[Channel]:
        graph, fitter = self.model.graph, self.fitter
        return transforms.channels_of(self.armature, graph, fitter.nodes, pose, fitter.used, fresh)

    def _live(self, frames: np.ndarray | None) -> np.ndarray:
        """(frames, controls) bool: the switches put the control in charge."""
        settings = np.tile(settings_of(self.armature, self.model), (len(self.wanted), 1))
        for index, setting in enumerate(self.model.graph.settings if frames is not None else ()):
            for curve in sampling.playing_curves(setting_owner(self.armature, setting)):
                if curve.data_path == setting.path:
                    settings[:, index] = sampling.sample_curve(curve, frames)
        live = np.ones((len(self.wanted), len(self.fitter.controls)), bool)
        for column, control in enumerate(self.fitter.controls):
            if switch := control.switch:
                live[:, column] = np.abs(settings[:, switch.setting] - switch.value) < SWITCHED_ON
        return live

    def pose(self, start: Snapshot | None, earlier: Fit | None = None) -> list[Channel]:
        """Set one pose, as a change to how the rig stood at `start`. Returns what was set."""
        armature, now, before = self.armature, self._now(), self._held()
        base = start.shown(armature, self.model, self.fitter.nodes) if start else now
        try:
            fit = self.fit = Fit(self.fitter, self.wanted, base, self._live(None), earlier)
            found = self._settle(fit, now, self._play)
            finish(search_knees(self.fitter, fit.wanted, fit.live, found, self._play))
            apply_channels(armature, before)
            channels = self.channels(found)
            for channel, held in zip(channels, before, strict=True):
                size = self.model.layout.length if channel.property == "location" else 1.0
                if np.abs(channel.values - held.values).max() < NOISE * size:
                    channel.values = held.values
            apply_channels(armature, channels)
        except BaseException:
            apply_channels(armature, before)
            raise
        return channels

    def preview(self, start: Snapshot | None, earlier: Fit | None) -> None:
        """The same for a step of a drag, whose owner puts the rig back afterwards."""
        now = self._now()
        if earlier and earlier.fitter is self.fitter:
            earlier.observe(now)
            base, live, enough = earlier.base, earlier.live, SHORT_STEP
        else:
            base = start.shown(self.armature, self.model, self.fitter.nodes) if start else now
            live, enough = self._live(None), SETTLED
        fit = self.fit = Fit(self.fitter, self.wanted, base, live, earlier)
        apply_channels(self.armature, self.channels(self._settle(fit, now, self._play, enough)))

    def _now(self) -> Shown:
        evaluate_quietly()
        return Snapshot.of(self.armature, self.model).shown(
            self.armature, self.model, self.fitter.nodes
        )

    def _play(self, channels: Pose, rows: np.ndarray) -> Shown:
        apply_channels(self.armature, self.channels(channels))
        evaluate_quietly()
        objects = [bpy.data.objects[name] for name in self.model.graph.objects]
        shown = transforms.read_matrices(self.armature, objects)[None]
        return Shown(channels, shown, self.model.reader(shown))

    def _held(self) -> list[Channel]:
        """The channels that a fit sets, with the very numbers that they hold now."""
        channels = self.channels(Pose.at_rest(len(self.fitter.nodes)))
        for channel in channels:
            channel.values = np.array([getattr(channel.holder(self.armature), channel.property)])
        return channels

    def tried_pose(self, start: Snapshot | None) -> list[Channel]:
        """The same, with the rig left as it was."""
        before = self._held()
        channels = self.pose(start)
        apply_channels(self.armature, before)
        return channels

    def new_clip(self, plan: ControlPlan, placement: np.ndarray, frames: np.ndarray) -> Task[Pose]:
        """The controls' channels for an action in which all else is at rest."""
        graph, nodes = self.model.graph, self.fitter.nodes
        with staged(self.armature, graph) as stage:
            if graph.objects:  # they may not go along with the armature
                stage.key(object_channels(self.armature, placement), frames, lasting=True)
            stage.rest(plan.homes, frames[0])
            shown = stage.show(frames[:1])
            base = Shown(stage.channels(nodes), shown, self.model.reader(shown))
            return (yield from self._clip(stage, frames, self._live(None), lambda rows: base))

    def changed_clip(self, frames: np.ndarray) -> Task[Pose]:
        """The controls' channels, changed from those that the action gives on these frames."""
        graph, nodes = self.model.graph, self.fitter.nodes
        channels = transforms.sample_channels(self.armature, graph, nodes, frames)
        with staged(self.armature, graph, animated=True) as stage:

            def base(rows: np.ndarray) -> Shown:
                shown = stage.play(nodes, channels.of_frames(rows), frames[rows])
                return Shown(channels.of_frames(rows), shown, self.model.reader(shown))

            return (yield from self._clip(stage, frames, self._live(frames), base))

    def _clip(
        self, stage: Stage, frames: np.ndarray, live: np.ndarray, base_of: Callable[..., Shown]
    ) -> Task[Pose]:
        nodes = self.fitter.nodes
        result = Pose.at_rest(len(nodes), len(frames))
        share = 0.5 if self.fitter.knee_targets else 1.0  # of the time, before the search

        def play(channels: Pose, rows: np.ndarray, first: int = 0) -> Shown:
            shown = stage.play(nodes, channels, frames[first + rows])
            return Shown(channels, shown, self.model.reader(shown))

        for first in range(0, len(frames), BLOCK):
            block = np.arange(first, min(first + BLOCK, len(frames)))
            base = base_of(block)
            spread = np.arange(len(block)) % len(base.nodes)
            start = Shown(base.channels.of_frames(spread), base.nodes[spread], base.parts[spread])
            fit = Fit(self.fitter, self.wanted[block], base, live[block])
            _put(result, block, self._settle(fit, start, partial(play, first=first)))
            yield share * block[-1] / len(frames)
        search = search_knees(self.fitter, self.wanted, live, result, play)
        self.worst_frames = frames[(yield from part(search, share, 1))].tolist()
        return result

    def _settle(self, fit: Fit, shown: Shown, play: Play, enough: float = SETTLED) -> Pose:
        """Step and play, each frame until it no longer changes.

        enough: a first step that is smaller is taken on trust.
        """
        result, rows = shown.channels.copy(), np.arange(len(shown.nodes))
        least, last = np.full((2, len(rows)), np.inf)
        thinning = None
        for step in range(MOST_STEPS):
            channels, moved = fit.step(shown, rows)
            # Should a rig make the steps grow, the best that was reached stands.
            better = np.flatnonzero((moved < least[rows]) | (step < 2))
            least[rows[better]] = moved[better]
            _put(result, rows[better], channels.of_frames(better))
            # Steps shrink by a steady ratio, so one that is sure to be too small is not played.
            is_smooth = step and not self.fitter.knee_targets
            ratio = (moved / last[rows]).clip(BEST_RATIO, 1) if is_smooth else 1
            last[rows] = moved
            is_going = moved * ratio > (SETTLED if step else enough)
            if is_smooth and step == 1 and len(rows) == len(result) > STRIDE and is_going.any():
                thinning = Thinning(shown.channels, channels, self.model.layout.length)
                is_going &= ~thinning.spared
            going = np.flatnonzero(is_going)
            if step == MOST_STEPS - 1:
                fit.fall_back(result, rows[going])
            if not len(going) or step == MOST_STEPS - 1:
                break
            rows, channels = rows[going], channels.of_frames(going)
            shown = play(channels, rows)
            fit.note(shown, rows)
        if thinning:
            thinning.fill_in(result)
        return result


def _put(pose: Pose, rows: np.ndarray, piece: Pose) -> None:
    pose.location[rows], pose.rotation[rows] = piece.location, piece.rotation
    pose.scale[rows] = piece.scale
