"""Exported files as readers other than Blender see them: the glTF validator, three.js and ufbx."""

import json
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from .extension import ROOT

HERE, PACKAGES = Path(__file__).parent, ROOT / ".venvs/node"
Z_UP = np.array([(1.0, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)])


def _run(*words):
    answer = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300)
    assert answer.returncode == 0, answer.stderr[-2000:]
    return json.loads(answer.stdout)


def gltf_json(file):
    content = Path(file).read_bytes()
    return json.loads(content[20 : 20 + struct.unpack_from("<I", content, 12)[0]])


def read_gltf(file, rate, on=None):
    """Clip: {"nodes": name: (frames, 4, 4) in Blender's axes, "shapes": name: values}.

    The validator must find no error that the character, `on`, does not have already.
    """
    if not (shutil.which("node") and (PACKAGES / "installed.txt").exists()):
        pytest.skip("needs Node.js, and the packages that `dev.py test` installs")
    found = _run("node", HERE / "read_gltf.mjs", PACKAGES, on or file, file, rate)
    assert set(found["errors"]) <= set(found["earlierErrors"]), found["errors"]
    for clip in found["played"].values():
        for name, frames in clip["nodes"].items():
            clip["nodes"][name] = Z_UP @ np.reshape(frames, (-1, 4, 4)).swapaxes(1, 2)
    return found["played"]


def read_fbx(file, rate):
    return _run(sys.executable, HERE / "read_fbx.py", file, rate)


def play_fbx(take, character):
    """Name: (frames, 4, 4) in Blender's axes and metres, with the take bound by path."""
    right, up, front = (np.eye(3)[axis // 2] * (-1) ** axis for axis in character["axes"])
    worlds = {"": np.eye(4)}
    worlds[""][:3, :3] = np.array([right, -front, up]) * character["metres"]
    count = len(next(iter(take["nodes"].values())))
    for path in sorted(character["default"], key=len):
        frames = take["nodes"].get(path, [character["default"][path]] * count)
        moves, turns, scales = map(np.array, zip(*frames, strict=True))
        local = np.tile(np.eye(4), (count, 1, 1))
        local[:, :3, :3] = Rotation.from_quat(turns).as_matrix() * scales[:, None]
        local[:, :3, 3] = moves
        worlds[path] = worlds[path.rpartition("/")[0]] @ local
    order = [*character["default"], *character["bones"]]  # a bone goes before a mesh of its name
    return {path.rpartition("/")[2]: worlds[path] for path in order}


def worst_miss(played, expected, names=None):
    """The furthest that a joint, or a point 10 cm from it that turns with it, is from Blender's."""
    misses = []
    for name in expected if names is None else names:
        both = played[name], expected[name]
        assert both[0].shape == both[1].shape, (name, both[0].shape, both[1].shape)
        turns = [each[:, :3, :3] @ np.linalg.inv(each[0, :3, :3]) for each in both]
        misses.append(np.linalg.norm((both[0] - both[1])[:, :3, 3], axis=1).max())
        misses.append(0.1 * np.abs(turns[0] - turns[1]).max())
    return max(misses)
