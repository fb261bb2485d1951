"""The glTF reader and writer, without Blender."""

import base64
import codecs
import json

import numpy as np
import pytest
from limbwise.bridge.files.documents import GltfDocument
from limbwise.bridge.files.gltf import humanoid
from limbwise.bridge.files.gltf.animations import sampled_rate
from limbwise.bridge.files.limits import refusing_damage
from limbwise.bridge.files.node_tree import Animation, Track
from limbwise.solvers import rotations as rot
from limbwise.solvers.errors import LimbwiseError
from support.fuzz import damaged_bytes, damaged_json
from support.readers import read_gltf

PNG = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
)
POINTS = np.eye(3, dtype="<f4").tobytes()
MOTION = np.array([0, 1, 0, 0, 0, 5, 0, 0], dtype="<f4").tobytes()


def small_file(folder):
    """An animation whose data comes first, and a triangle, in outside files."""
    (folder / "parts").mkdir(exist_ok=True)
    (folder / "parts/the points.bin").write_bytes(POINTS)
    (folder / "skin.png").write_bytes(PNG)
    floats = {"componentType": 5126}
    return {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"name": "腰", "children": [1], "matrix": np.diag([2.0, 2, 2, 1]).ravel().tolist()},
            {"name": "tip", "translation": [1, 0, 0], "mesh": 0, "extras": {"buffer": 7}},
        ],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 2}}]}],
        "images": [{"uri": "skin.png"}],
        "animations": [
            {
                "samplers": [{"input": 0, "output": 1}],
                "channels": [{"sampler": 0, "target": {"node": 1, "path": "translation"}}],
            }
        ],
        "accessors": [
            floats | {"bufferView": 0, "count": 2, "type": "SCALAR", "min": [0], "max": [1]},
            floats | {"bufferView": 0, "byteOffset": 8, "count": 2, "type": "VEC3"},
            floats | {"bufferView": 1, "count": 3, "type": "VEC3", "min": [0] * 3, "max": [1] * 3},
        ],
        "bufferViews": [{"buffer": 0, "byteLength": 32}, {"buffer": 1, "byteLength": 36}],
        "buffers": [
            {"byteLength": 32, "uri": "data:;base64," + base64.b64encode(MOTION).decode()},
            {"byteLength": 36, "uri": "parts/the%20points.bin"},
        ],
    }


def opened(folder, content, encoding="utf-8"):
    (folder / "a.gltf").write_text(json.dumps(content, ensure_ascii=False), encoding=encoding)
    return GltfDocument(folder / "a.gltf")


def turned(document, file):
    """Replaces the animation with a quarter turn of the first node."""
    turn = Track(np.zeros((3, 3)), rot.about(rot.Y, np.radians([0, 45, 90])))
    document.keep_animations([])
    document.add_animation(Animation("turn", 10, 3, {0: turn}))
    document.write(file, file.parent)
    return GltfDocument(file).content


def bytes_of(content, piece):
    return content.data[piece.get("byteOffset", 0) :][: piece["byteLength"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_outside_files_are_packed_and_dropped_data_goes_with_no_index_changed(tmp_path, encoding):
    before = small_file(tmp_path)
    before["nodes"][0]["children"], before["bufferViews"][1]["buffer"] = [1.0], 1.0
    after = turned(opened(tmp_path, before, encoding), tmp_path / "b.glb")
    views = after.json["bufferViews"]
    assert after.json["meshes"] == before["meshes"] and after.json["nodes"][1] == before["nodes"][1]
    assert bytes_of(after, views[1]) == POINTS and MOTION not in after.data
    assert bytes_of(after, views[after.json["images"][0]["bufferView"]]) == PNG
    tip = read_gltf(tmp_path / "b.glb", 10)["turn"]["nodes"]["tip"][:, :3, 3]
    assert np.allclose(tip, [(2, 0, 0), (2**0.5, 2**0.5, 0), (0, 2, 0)], atol=1e-6)


def test_a_compressed_view_and_an_unknown_extensions_data_come_through(tmp_path):
    before, name = small_file(tmp_path), "EXT_meshopt_compression"
    before["buffers"].append({"byteLength": 90, "extensions": {name: {"fallback": True}}})
    packed = {name: {"buffer": 1, "byteOffset": 4, "byteLength": 8}}
    before["bufferViews"][1] = {"buffer": 2, "byteLength": 90, "extensions": packed}
    before["bufferViews"].append({"buffer": 1, "byteOffset": 21, "byteLength": 7})
    before["extensions"] = {"ACME_sound": {"clips": [2]}}
    after = turned(opened(tmp_path, before), tmp_path / "b.glb")
    _, compressed, unknown, *_ = after.json["bufferViews"]
    assert after.json["buffers"][compressed["buffer"]] == before["buffers"][2]
    assert bytes_of(after, compressed["extensions"][name]) == POINTS[4:12]
    assert bytes_of(after, unknown) == POINTS[21:28]
    assert after.json["extensions"] == before["extensions"]


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("gone.bin", "needs 'gone.bin' beside it"),
        ("https://example.invalid/a.bin", "only paths relative to it"),
        ("C:\\models\\a.bin", "only paths relative to it"),
        ("data:;base64,AAAA", "cut off"),
    ],
)
def test_a_buffer_that_cannot_be_had_is_named(tmp_path, uri, cause):
    content = small_file(tmp_path)
    content["buffers"][1]["uri"] = uri
    with pytest.raises(LimbwiseError, match=cause):
        opened(tmp_path, content)


@pytest.mark.parametrize("uri", ["gone.png", "parts/the%20points.bin"])
def test_an_image_that_cannot_be_packed_is_a_warning(tmp_path, uri):
    document = opened(tmp_path, small_file(tmp_path) | {"images": [{"uri": uri}]})
    assert document.content.json["images"] == [{"uri": uri}] and uri in document.warnings[0]


def test_the_limits_hold(tmp_path):
    for content, cause in (
        ({"nodes": [{}] * 100_001}, "100,000 nodes"),
        ({"nodes": [{"children": [n + 1]} for n in range(200)] + [{}]}, "200 levels of nodes"),
        ({"extras": json.loads("[" * 200 + "]" * 200)}, "200 levels"),
        ({"nodes": [{"scale": [float("nan")] * 3}]}, "holds NaN"),
        ({"asset": {"version": "1.0"}}, "not glTF 2"),
    ):
        with pytest.raises(LimbwiseError, match=cause):
            opened(tmp_path, content)
    (tmp_path / "a.gltf").write_bytes(codecs.BOM_UTF8 + b"[]")
    with pytest.raises(LimbwiseError, match="damaged"):
        GltfDocument(tmp_path / "a.gltf")


def test_a_damaged_file_is_written_or_refused(tmp_path):
    content = small_file(tmp_path)
    bones = {name: {"node": 0} for name in humanoid.REQUIRED}
    content["extensions"] = {humanoid.ANIMATION: {"humanoid": {"humanBones": bones}}}
    opened(tmp_path, content).write(tmp_path / "whole.glb", tmp_path)
    damaged = [json.dumps(each).encode() for each in damaged_json(content, 500)]
    damaged += damaged_bytes((tmp_path / "whole.glb").read_bytes(), 300)
    refused = 0
    for each in damaged:
        (tmp_path / "a.glb").write_bytes(each)
        try:
            document = GltfDocument(tmp_path / "a.glb")
            with refusing_damage("a.glb", "glTF"):
                sampled_rate(document.content)
                humanoid.give_skeleton(document.content)
                humanoid.unread_warning(document.content)
                document.drop_meshes()
                turned(document, tmp_path / "b.glb")
        except LimbwiseError as error:
            assert ".glb'" in str(error)
            refused += 1
    assert 100 < refused < len(damaged) - 100
