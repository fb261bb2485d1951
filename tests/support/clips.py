"""A small generated BVH clip: a figure that stands, waves and nods."""

import numpy as np

LEG = [("UpLeg", (9, -3, 0)), ("Leg", (0, -42, 0)), ("Foot", (0, -41, 0)), ("ToeBase", (0, -6, 13))]
ARM = [("Shoulder", (3, 20, 0)), ("Arm", (15, 0, 0)), ("ForeArm", (28, 0, 0)), ("Hand", (25, 0, 0))]
TURNS = "Zrotation Xrotation Yrotation"


def _joint(name, offset, inside, keyword="JOINT", channels=f"3 {TURNS}"):
    body = ["OFFSET {:.2f} {:.2f} {:.2f}".format(*offset), f"CHANNELS {channels}", *inside]
    return [f"{keyword} {name}", "{", *(f"  {line}" for line in body), "}"]


def _chain(bones, tip):
    lines = ["End Site", "{", "  OFFSET {:.2f} {:.2f} {:.2f}".format(*tip), "}"]
    for name, offset in reversed(bones):
        lines = _joint(name, offset, lines)
    return lines


def _pair(bones, tip):
    lines = []
    for side, mirror in (("Left", np.array((1, 1, 1))), ("Right", np.array((-1, 1, 1)))):
        lines += _chain([(side + name, mirror * offset) for name, offset in bones], mirror * tip)
    return lines


def bvh_text(frames=12, frame_time="0.0166667", swing=40):
    head = _chain([("Neck", (0, 24, 0)), ("Head", (0, 9, 0))], (0, 18, 0))
    chest = _joint("Spine1", (0, 16, 0), head + _pair(ARM, (15, 0, 0)))
    below = _joint("Spine", (0, 10, 0), chest) + _pair(LEG, (0, 0, 6))
    lines = _joint("Hips", (0, 0, 0), below, "ROOT", f"6 Xposition Yposition Zposition {TURNS}")
    names = [line.split()[1] for line in lines if line.split()[0] in ("ROOT", "JOINT")]
    turns, rise = np.zeros((frames, len(names), 3)), np.linspace(0, 1, frames)
    turns[:, names.index("LeftArm"), 0] = swing * rise
    turns[:, names.index("LeftForeArm"), 2] = -10 - swing * rise
    turns[:, names.index("RightArm"), 0] = 60
    turns[:, names.index("Head"), 1] = 15 * rise
    turns[:, -1, 2] = 1.2345  # so that a cut inside the last number changes it
    rows = np.hstack([np.tile((0, 94.5, 0), (frames, 1)), turns.reshape(frames, -1)])
    motion = ["MOTION", f"Frames: {frames}", f"Frame Time: {frame_time}"]
    motion += [" ".join(f"{value:.4f}" for value in row) for row in rows]
    return "\n".join(["HIERARCHY", *lines, *motion]) + "\n"


def write_bvh(path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(bvh_text(**options))
    return path
