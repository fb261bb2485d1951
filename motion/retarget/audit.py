"""Hold what Blender plays against the source, and name the frames that look wrong."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...body.feet import foot_paths
from ...body.surface import Surface
from ...solvers import rotations as rot
from ...solvers.kinematics import World, forward, forward_some
from ...solvers.skeleton import Pose
from .. import signals
from ..contacts.detector import Tolerance, detect
from ..ground import Ground, TrackedGround
from ..whole_body.travel import mover
from .faults import FLOATS, INSIDE, OFF_THE_FLOOR, SLIDES, UNDER, FaultLister
from .footing import Footing
from .measures import DOWN, Measures, deepest, measure
from .options import RetargetOptions
from .parting import partings
from .performance import Performance
from .report import RetargetReport
from .solve import solved_rows
from .touching import Figure, SourceTouches

RATE = 30.0  # frames a second that are looked at
BURSTS, BURST = 16, 3  # on a rig that is slow to play: so many runs of so many frames
# What starts to show. Depths and gaps are in `Surface.size`, the others in leg lengths.
SUNK, BURIED, PARTED, FLOATING, SLIP = 0.035, 0.045, 0.1, 0.045, 0.02
SLIDING, SKATING = 0.025, 0.15  # a second: where the source's foot stands; and where it slides too
STANDING = Tolerance(gap=(DOWN, DOWN), speed=(0.13, 0.13))
WITH_BOTH_ARMS = ("WHOLE", "UPPER", "MOVING")  # of any other part, no touch is to be expected

# For each kind of fault and each part, a length on each frame where it shows, and elsewhere zero.
Amounts = dict[str, dict[str, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Audit:
    given: Measures  # of the source, on its `solved_rows`
    surface: Surface
    ground: Ground
    performance: Performance
    footing: Footing
    solved: Pose  # on the source's frames after its lead, with its travel on the hips
    source_leg: float
    in_place: Pose | None  # the same as it was keyed, if the travel was taken away
    source_rows: np.ndarray  # (keyed frames,) fractional rows of `solved`; negative in the lead
    options: RetargetOptions
    limited: bool  # the target has IK limits of its own
    touches: SourceTouches | None
    with_legs: bool = True  # off where the target's own action still moves them

    def of_the_arms(self) -> "Audit":
        return replace(self, with_legs=False)

    def rows(self, slow: bool) -> np.ndarray:
        """The keyed frames to play, counted from the first."""
        motion = np.flatnonzero(self.source_rows >= 0)
        spacing = np.diff(self.source_rows[motion[:2]]).sum() or 1
        rows = motion[:: max(1, round(self.performance.rate / spacing / RATE))]
        if slow and len(rows) > BURSTS * BURST:
            starts = np.linspace(0, len(rows) - BURST, BURSTS).astype(int)
            rows = rows[(starts[:, None] + np.arange(BURST)).ravel()]
        return rows

    def fill(
        self, report: RetargetReport, played: Pose, rows: np.ndarray, text: Callable[[float], str]
    ) -> None:
        """played: the target on these `rows`. text: writes a length for the user."""
        exact = self.source_rows[rows]
        near = np.rint(exact).astype(int)
        world, times = self._travelling(played, exact), exact / self.performance.rate
        belt = exact[:, None] * self.performance.contacts.belt
        made = measure(self.surface, world, self.ground.of_frames(near), times, belt)
        spacing = solved_rows(len(self.solved), self.performance.rate)[0]
        solved = np.rint(np.interp(exact, spacing, np.arange(len(spacing)))).astype(int)
        given, parted = self.given.feet_on(solved), self._partings(world, near, solved)
        scale = self.performance.scale
        report.slide, report.source_slide = made.mean_slide(), scale * given.mean_slide()
        report.under_floor, report.source_under_floor = (
            deepest(made.under),
            scale * deepest(given.under),
        )
        report.inside_body, report.source_inside_body = (
            deepest(made.inside),
            scale * deepest(given.inside),
        )
        report.depth = deepest({foot: -height for foot, height in made.height.items()})
        sampled = len(rows) < len(self.rows(slow=False))
        if sampled:  # most plants fall between the samples, so their drift is read off the solve
            near, points = np.arange(near[-1] + 1), self.footing.points
            bones = [mover(self.surface.body), *(point.bone for point in points)]
            world, belt = (
                forward_some(self.surface.body.skeleton, self.solved, bones),
                self.footing.belt,
            )
        if self.with_legs:
            self._drifts(report, foot_paths(self.footing.points, world) - belt[:, None], near)
        frames, interval = report.frame_start + rows, np.diff(times).min(initial=1)
        lister = FaultLister(report, frames, interval, sampled, self.options, self.limited, text)
        for kind, amounts in (self._faults(given, made, times) | parted).items():
            lister.add(kind, amounts, self._least(kind))
        if isinstance(self.ground, TrackedGround):
            missing = self.ground.missing[np.rint(exact).astype(int)]
            if missing.any():
                where = signals.frame_list(frames, missing)
                report.warnings.append(f"There is no ground under {where}. Extend the mesh")
        lister.keep_the_worst()

    def _travelling(self, played: Pose, rows: np.ndarray) -> World:
        """With the travel put back that In Place took away, since its feet are meant to slide."""
        skeleton, hips = self.surface.body.skeleton, mover(self.surface.body)
        world = forward(skeleton, played)
        if self.in_place is None:
            return world
        before, after = (
            forward_some(skeleton, signals.resampled(pose, rows), [hips])
            for pose in (self.solved, self.in_place)
        )
        travel = before.matrix[:, before.column(hips)] @ np.linalg.inv(
            after.matrix[:, after.column(hips)]
        )
        return World(travel[:, None] @ world.matrix)

    def _drifts(self, report: RetargetReport, paths: np.ndarray, rows: np.ndarray) -> None:
        drifts = []
        for column, held in enumerate(self.footing.held.T):
            for first, stop in np.searchsorted(rows, signals.spans(held)):
                seen = paths[first:stop, column, :2]
                if first < len(rows):  # a cycle was solved over further laps
                    drifts.append(float(rot.norm(np.ptp(seen, axis=0))) if len(seen) else 0.0)
        report.plants, report.worst_drift = len(drifts), max(drifts, default=0.0)
        report.mean_drift = float(np.mean(drifts)) if drifts else 0.0

    def _partings(self, world: World, near: np.ndarray, solved: np.ndarray) -> Amounts:
        """near, solved: for each frame of the world, its row of the clip and of the touches."""
        if self.touches is None or self.options.body_part not in WITH_BOTH_ARMS:
            return {}
        figure, ground = Figure(self.surface, world), self.ground.of_frames(near)
        return {
            kind: self._showing(kind, gaps)[kind]
            for kind, gaps in partings(self.touches, figure, ground, solved).items()
            if self.with_legs or kind != OFF_THE_FLOOR
        }

    def _least(self, kind: str) -> float:
        """The length at which a fault of this kind starts to show. A slide's is a speed instead."""
        leg, size = self.surface.body.leg_length, self.surface.size
        return {
            SLIDES: np.inf,
            FLOATS: FLOATING * leg,
            UNDER: SUNK * size,
            INSIDE: BURIED * size,
        }.get(kind, PARTED * size)

    def _showing(self, kind: str, lengths: dict[str, np.ndarray]) -> Amounts:
        return {kind: {part: each * (each > self._least(kind)) for part, each in lengths.items()}}

    def _faults(self, given: Measures, made: Measures, times: np.ndarray) -> Amounts:
        leg, source_leg = self.surface.body.leg_length, self.source_leg
        named = self.performance.named
        interval = np.diff(times).min() if len(times) > 1 else 1 / RATE
        inside = self._showing(INSIDE, made.inside)
        if not self.with_legs:
            return inside
        slides, floats, stood = {}, {}, 0
        for foot in (foot for foot in made.slide if named(foot) in given.slide):
            gap, speed = (each[named(foot)] / source_leg for each in (given.height, given.slide))
            stands = detect(gap, speed, STANDING, 1 / interval)
            # A foot that lands or lifts moves, so the ends of a stance do not count.
            stands &= ~signals.widest(np.isfinite(speed) & ~stands, 2)
            slides[foot], stood = np.nan_to_num(made.slide[foot]) * stands, stood + stands.sum()
            # A long foot may stand on its tip, with its joints well up.
            floats[foot] = np.minimum(made.height[foot], -made.under[foot]) * stands
        # Where a foot creeps in the source it may here too, unless the feet do so all along.
        throughout = sum(map(np.sum, slides.values())) > SLIDING * leg * stood
        for foot, slide in slides.items():
            creep = 0 if throughout else np.nan_to_num(given.slide[named(foot)]) / source_leg
            slides[foot] = slide = slide * (slide > leg * (SLIDING + creep)) * interval
            for start, stop in () if throughout else signals.spans(slide > 0):
                slide[start:stop] *= slide[start:stop].sum() > SLIP * leg
        bearing = made.bearing_slide[np.isfinite(made.bearing_slide)]
        if len(bearing) > len(times) / 2 and np.percentile(bearing, 25) > SKATING * leg:
            slides = {
                foot: np.where(s == made.bearing_slide, s * interval, 0)
                for foot, s in made.slide.items()
            }
        under = self._showing(UNDER, made.under)
        return {SLIDES: slides} | self._showing(FLOATS, floats) | under | inside
