"""The nearest pose that a rig's knees and elbows allow, with the same hips, hands and feet."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...solvers import rotations as rot
from .layout import Layout
from .limb_plane import LimbPlane
from .plan import Control, IkLimb

SAME_SHARE = 0.01  # of a limb's length; a knee further from where IK has it was put there by hand
NEARLY_STRAIGHT = 0.03  # the sine of a bend that is too slight to twist a thigh for
BARELY_BACK = 1e-3  # of a limb's length
HINGE_STEPS = 4


def attainable(
    controls: Sequence[Control],
    hinges: Mapping[int, int],
    layout: Layout,
    wanted: np.ndarray,
) -> np.ndarray:
    """wanted: (frames, bones, 4, 4). hinges: for some controls, the one free axis."""
    limbs = {control.matches for control in controls if control.matches}
    if limbs or hinges:
        wanted = wanted.copy()
    for limb in limbs:
        _share_length(limb, wanted)
    for column, axis in hinges.items():
        control = controls[column]
        line = next(line for line in layout.limbs if line[1] == control.part)
        _align_hinge(control, axis, line, wanted)
    return wanted


def bent_forward(limbs: Iterable[IkLimb], wanted: np.ndarray) -> np.ndarray:
    """IK cannot bend a knee backward. One that is wanted so goes as far forward, in FK too."""
    for limb in limbs:
        start, knee, end = (wanted[:, b, :3, 3] for b in (limb.root, limb.middle, limb.end))
        aside = rot.reject(knee - start, rot.unit(end - start))
        forward = rot.dot(aside, wanted[:, limb.root, :3, :3] @ limb.bend)
        if (is_back := forward < -BARELY_BACK * rot.norm(end - start)).any():
            plane, wanted = LimbPlane.of(limb, wanted), wanted.copy()
            moved = plane.start + rot.rotate(plane.axes[..., :2], plane.knee)
            _move_knee(limb, wanted, np.where(is_back[:, None], moved, knee))
    return wanted


def _move_knee(limb: IkLimb, parts: np.ndarray, moved: np.ndarray) -> None:
    knee = parts[:, limb.middle, :3, 3]
    for bone, end in ((limb.root, limb.root), (limb.middle, limb.end)):
        pivot = parts[:, end, :3, 3]
        parts[:, bone, :3, :3] = rot.between(knee - pivot, moved - pivot) @ parts[:, bone, :3, :3]
    parts[:, limb.middle, :3, 3] = moved


def _share_length(limb: IkLimb, parts: np.ndarray) -> None:
    """Move the knee within its plane to where the limb's IK will have it."""
    assert limb.stretch is not None
    plane = LimbPlane.of(limb, parts)
    share, own = np.interp(plane.fold, *limb.stretch[::2]), rot.norm(plane.knee) / plane.length
    upper = np.where(np.abs(share - own) < SAME_SHARE, share, own) * plane.length
    along = (upper**2 - (plane.length - upper) ** 2 + plane.reach**2) / (2 * plane.reach)
    side = rot.unit(rot.reject(parts[:, limb.middle, :3, 3] - plane.start, plane.axes[..., 0]))
    out = np.sqrt((upper**2 - along**2).clip(0))
    _move_knee(limb, parts, plane.start + plane.axes[..., 0] * along[:, None] + side * out[:, None])


def _align_hinge(control: Control, axis: int, line: list[int], parts: np.ndarray) -> None:
    """Twist the upper segment until the lower one lies where the hinge can bring it."""
    found = control.parts
    hinge = control.own[:3, axis]
    lean = hinge @ rot.unit(found[line[2], :3, 3] - found[line[1], :3, 3])
    local = np.linalg.solve(found[line[0], :3, :3], hinge)
    upper, lower = rot.unit(np.diff(parts[..., :3, 3][:, line[:3]], axis=1)).swapaxes(0, 1)
    for _ in range(HINGE_STEPS):
        hinge = rot.unit(parts[:, line[0], :3, :3] @ local)
        miss, slope = rot.dot(hinge, lower) - lean, rot.dot(rot.cross(upper, hinge), lower)
        twist = rot.about(upper, (-miss * slope / (slope**2 + NEARLY_STRAIGHT**2)).clip(-0.5, 0.5))
        parts[:, line[0], :3, :3] = twist @ parts[:, line[0], :3, :3]
    # The lower segment takes whatever twist the hinge leaves it.
    carried = parts[:, line[0], :3, :3] @ np.linalg.solve(
        found[line[0], :3, :3], found[line[1], :3, :3]
    )
    way = np.linalg.solve(found[line[1], :3, :3], found[line[2], :3, 3] - found[line[1], :3, 3])
    hinge = rot.unit(parts[:, line[0], :3, :3] @ local)
    start, end = rot.reject(carried @ way, hinge), rot.reject(lower, hinge)
    bend = np.arctan2(rot.dot(rot.cross(start, end), hinge), rot.dot(start, end))
    parts[:, line[1], :3, :3] = rot.about(hinge, bend) @ carried
