"""The body over the feet: the pelvis's path, and how every part is turned."""

from dataclasses import dataclass

import numpy as np

from ...body.anatomy import FORWARD, LEFT, UP, Body, hinge_axis, outward, reference_direction
from ...body.articulation import chest_role
from ...body.roles import FINGERS
from ...solvers import rotations as rot
from ..signals import smoothed, smoothstep, widest
from .cycle import KNEE, PELVIC_LIST, THIGH, wave
from .feet import FootPath
from .footprints import Footprints
from .route import Route
from .stride import USUAL_STEP

# At a usual stride. Lengths are in leg lengths.
PELVIC_TURN, CHEST_TURN, LEAN = np.radians([5.5, 4.0, 2.5])
SWAY, SURGE = 0.024, 0.009
SHOULDER_SWING, SHOULDER_MEAN, ELBOW_SWING, ELBOW_MEAN, ELBOW_AT_EASE = np.radians(
    [15, -5, 11, 26, 14]
)
CLAVICLE_DROP, CLAVICLE_SWING, WRIST_SWING = np.radians([4, 2.5, 5])
FINGER_CURLS = np.radians([18, 26, 14])
STRAIGHTEST_KNEE = np.radians(4)
LOWEST_HIPS = 0.6  # over the ground; any lower is no walk
SLACK = 0.007  # on a climb, so that a reaching knee does not snap straight
EVENING = 0.08  # steps. Less, and the hips bounce off each heel strike, which pops the other knee
SAMPLES_A_STEP = 32

Frames = dict[str, np.ndarray]  # role: (frames, 3, 3) anatomical frame in world space


@dataclass(frozen=True, eq=False)
class Gait:
    """Times are in steps, and the left heel strikes at even ones."""

    route: Route
    prints: Footprints
    feet: list[FootPath]
    size: float  # leg length

    def vigour(self, times: np.ndarray) -> np.ndarray:
        """1 in a usual stride, 0 standing."""
        step = self.prints.progress(times + 0.5) - self.prints.progress(times - 0.5)
        return np.clip(step / (USUAL_STEP * self.size), 0, 1.4)

    def _upright(self, times: np.ndarray, ahead: float = 0.0) -> np.ndarray:
        headings = self.route.heading(self.prints.distances)
        return rot.about(UP, self.prints.followed(headings, times + ahead))

    def _ground(self, times: np.ndarray) -> np.ndarray:
        return self.prints.followed(self.prints.origins[:, 2], times)

    def _climb(self, times: np.ndarray) -> np.ndarray:
        """Leg lengths a step."""
        return (self._ground(times + 1) - self._ground(times - 1)) / (2 * self.size)

    def _lean(self, times: np.ndarray) -> np.ndarray:
        """Forward with speed and into a climb, and a little back on the way down."""
        return LEAN * self.vigour(times) ** 2 + 0.7 * np.clip(self._climb(times), -0.06, 0.3)

    def _pelvis_frame(self, times: np.ndarray) -> np.ndarray:
        vigour = self.vigour(times)
        turn = rot.about(UP, -PELVIC_TURN * vigour * wave(times / 2, 0.0))
        tilt = rot.about(FORWARD, PELVIC_LIST(times / 2) * np.minimum(1.3 * vigour, 1))
        return self._upright(times) @ turn @ tilt @ rot.about(LEFT, self._lean(times) / 2)

    def _pelvis_track(self, times: np.ndarray) -> np.ndarray:
        """Seen from above: it sways over the standing foot, and is quickest as the feet change."""
        vigour = self.vigour(times)
        sway = SWAY * self.size * np.minimum(3 * vigour, 1) * wave(times / 2, 0.3)
        surge = SURGE * self.size * vigour * wave(times, 0.33)
        # The lower foot is the harder to reach, so the hips keep towards it.
        lag = 0.25 * self.size * np.clip(self._climb(times), -0.1, 0.25)
        return self.route.point(self.prints.progress(times) + surge - lag, sway)

    def pelvis(self, times: np.ndarray) -> np.ndarray:
        """(frames, 3). It rides as high as a normal standing knee puts it and both legs allow."""
        first, last = np.floor(times[0] - 1), np.ceil(times[-1] + 1)
        fine = np.linspace(first, last, int(last - first) * SAMPLES_A_STEP + 1)
        natural, highest = self._ceilings(fine)
        ground = self._ground(fine)
        slack = SLACK * self.size * smoothstep(np.abs(self._climb(fine)) / 0.15)
        height = _smooth_under(natural - ground, highest - ground - slack) + ground
        points = self._pelvis_track(times)
        height = np.minimum(np.interp(times, fine, height), self._ceilings(times)[1])
        points[:, 2] = np.maximum(height, self._ground(times) + LOWEST_HIPS * self.size)
        return points

    def _ceilings(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pelvis's height over a normally bent standing leg, and the most that legs reach."""
        track, frame = self._pelvis_track(times), self._pelvis_frame(times)
        vigour = np.minimum(self.vigour(times), 1)
        natural, highest = np.full((2, len(times)), np.inf)
        for foot in self.feet:
            phase = foot.cycle(times)[1]
            target = foot.at(times).ankle - frame @ foot.leg.hip
            apart = rot.norm((target - track)[:, :2])
            bearing = vigour * (1 - smoothstep((phase - 0.4) / 0.1))
            bend = STRAIGHTEST_KNEE + bearing * (KNEE(phase) - STRAIGHTEST_KNEE)
            for ceiling, knee in ((natural, bend), (highest, STRAIGHTEST_KNEE)):
                rise = np.sqrt(np.maximum(foot.leg.reach(knee) ** 2 - apart**2, 0))
                np.minimum(ceiling, target[:, 2] + rise, out=ceiling)
        return natural, highest

    def frames(self, body: Body, times: np.ndarray, arm_swing: float, spread: np.ndarray) -> Frames:
        """The example. Its legs move as on level ground; the solver brings them to the prints.

        spread: the angle, one or a frame's each, at which the arms hang from the body.
        """
        vigour = self.vigour(times)
        frames = self._trunk(body, times, vigour)
        chest = frames[chest_role(body.map)]
        for foot in self.feet:
            side, phase = foot.leg.side, foot.cycle(times)[1]
            frames |= _arm(body, side, chest, phase, arm_swing * vigour, spread)
            pose = foot.at(times)
            # The knee points between the way of the body and that of the foot.
            across = rot.reject(pose.foot @ LEFT + self._upright(times) @ LEFT, UP)
            level = rot.about(UP, np.arctan2(across[:, 1], across[:, 0]))
            thigh = level @ rot.about(LEFT, -THIGH(phase) * vigour)
            frames[f"thigh.{side}"] = thigh
            frames[f"shin.{side}"] = thigh @ rot.about(LEFT, self.knee(foot, times))
            frames[f"foot.{side}"], frames[f"toe.{side}"] = pose.foot, pose.toe
        return {role: frame for role, frame in frames.items() if role in body}

    def knee(self, foot: FootPath, times: np.ndarray) -> np.ndarray:
        """The example's bend."""
        return STRAIGHTEST_KNEE + KNEE(foot.cycle(times)[1]) * np.minimum(self.vigour(times), 1)

    def _trunk(self, body: Body, times: np.ndarray, vigour: np.ndarray) -> Frames:
        """The shoulders turn against the pelvis, and the head stays level and looks ahead."""
        pelvis = self._pelvis_frame(times)
        turn = rot.about(UP, CHEST_TURN * vigour * wave(times / 2, 0.02))
        tilt = rot.about(FORWARD, -0.25 * PELVIC_LIST(times / 2) * np.minimum(vigour, 1))
        lean = self._lean(times) + np.radians(0.6) * vigour * wave(times, 0.2)
        chest = self._upright(times, 0.15) @ turn @ tilt @ rot.about(LEFT, lean)
        head = rot.blend(self._upright(times, 0.6), chest, 0.25)
        frames = {"hips": pelvis, "head": head}
        # Some rigs hang their thighs from the first spine bone.
        carriers = body.skeleton.lineage(body.bone("thigh.L"))
        frames |= {role: pelvis for role in body.map.chain("spine") if body.bone(role) in carriers}
        spine = [role for role in body.map.chain("spine") if role not in frames]
        for index, role in enumerate(spine, start=1):
            frames[role] = rot.blend(pelvis, chest, min(1.3 * index / len(spine), 1))
        neck = body.map.chain("neck")
        for index, role in enumerate(neck, start=1):
            frames[role] = rot.blend(chest, head, index / (len(neck) + 1))
        return frames


def _smooth_under(natural: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A smooth curve near `natural` that keeps below `highest`."""
    width = EVENING * SAMPLES_A_STEP
    height, reach = smoothed(natural, width), int(width)
    for _ in range(4):
        height -= smoothed(widest(np.maximum(height - highest, 0), reach), width)
    return height


def _arm(
    body: Body,
    side: str,
    chest: np.ndarray,
    phase: np.ndarray,
    swing: np.ndarray,
    spread: np.ndarray,
) -> Frames:
    """An arm swings against the leg on its side, and each joint trails the one above it."""
    lower = rot.cross(outward(side), -UP)  # turning about this lowers the arm and curls a finger
    bend = hinge_axis(f"forearm.{side}")
    forward = wave(phase, 0.5)
    shoulder = swing * SHOULDER_SWING * forward + SHOULDER_MEAN * (1 + np.minimum(swing, 1)) / 2
    elbow = ELBOW_AT_EASE + swing * (ELBOW_MEAN - ELBOW_AT_EASE + ELBOW_SWING * wave(phase, 0.54))
    # Rolled a little inward, so that the hand comes towards the middle as it comes forward.
    hanging = rot.about(lower, np.pi / 2 - spread) @ rot.about(LEFT, np.radians(10))
    upper_arm = chest @ rot.about(LEFT, -shoulder) @ hanging
    forearm = upper_arm @ rot.about(bend, elbow)
    hand = forearm @ rot.about(bend, swing * WRIST_SWING * wave(phase, 0.62))
    shrug = rot.about(bend, swing * CLAVICLE_SWING * forward) @ rot.about(lower, CLAVICLE_DROP)
    parts = {"clavicle": chest @ shrug, "upper_arm": upper_arm, "forearm": forearm, "hand": hand}
    frames = {f"{part}.{side}": frame for part, frame in parts.items()}
    for order, finger in enumerate(FINGERS):
        for role, curl in zip(body.map.chain(finger, side), FINGER_CURLS.cumsum(), strict=False):
            if finger == "thumb":
                inward = rot.unit(rot.cross(reference_direction(role), outward(side) - 0.6 * UP))
                frames[role] = hand @ rot.about(inward, 0.2 + 0.4 * curl)
            else:
                frames[role] = hand @ rot.about(lower, curl * (0.65 + 0.15 * order))
    return frames
