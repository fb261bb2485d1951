"""The FBX reader and writer, without Blender, against ufbx."""

import struct

import numpy as np
import pytest
from limbwise.bridge.files.documents import FbxDocument
from limbwise.bridge.files.fbx.records import Fbx, Record, read_fbx, record, write_fbx
from limbwise.bridge.files.limits import refusing_damage
from limbwise.bridge.files.node_tree import Animation, composed, tracks_for
from limbwise.solvers import rotations as rot
from limbwise.solvers.errors import LimbwiseError
from support import readers
from support.fuzz import damaged_bytes

VECTORS = ["Lcl Translation", "Lcl Rotation", "PreRotation", "PostRotation", "RotationOffset"]
VECTORS += ["RotationPivot", "ScalingOffset", "ScalingPivot"]


def listing(**values):
    return record("Properties70", children=[prop(name, value) for name, value in values.items()])


def prop(name, value):
    if isinstance(value, int):
        return record("P", "SSSSI", name, "enum", "", "", value)
    return record("P", "SSSSDDD", name, "Vector3D", "Vector", "A", *value)


def chain(file, version=7400, tick_code=None, parents=range(6)):
    """Six joints, one for each rotation order, with all of Maya's pivots and offsets."""
    chance, models = np.random.default_rng(0), []
    for index in range(len(parents)):
        values = {name: chance.uniform(-60, 60, 3) for name in VECTORS}
        values |= {"Lcl Scaling": [chance.uniform(0.5, 2)] * 3, "InheritType": 1}
        own = listing(RotationActive=1, RotationOrder=index % 6, **values)
        name = f"joint{index}\0\1Model"
        models.append(record("Model", "LSS", index + 1, name, "LimbNode", children=[own]))
    header = [record("FBXHeaderVersion", "I", 1003 if tick_code is None else 1004)]
    if tick_code is not None:
        header.append(record("OtherFlags", children=[record("TCDefinition", "I", tick_code)]))
    axes = {"UpAxis": 2, "FrontAxis": 1, "FrontAxisSign": -1, "CoordAxis": 0}
    links = [record("C", "SLL", "OO", index + 1, above) for index, above in enumerate(parents)]
    parts = {"FBXHeaderExtension": header, "GlobalSettings": [listing(**axes)], "Definitions": []}
    parts |= {"Objects": models, "Connections": links}
    root = Record("", [], [record(name, children=inner) for name, inner in parts.items()], True)
    write_fbx(Fbx(file.name, version, root, bytes(range(16))), file)
    return file


def animate(document, frames=20):
    """Each joint spins past a half turn, slides and grows. Returns the world matrices."""
    steps, wanted, above = np.linspace(0, 1, frames)[:, None], {}, np.eye(4)
    for node, local in enumerate(document.tree.local):
        change = composed(
            steps * (5, 0, 3), rot.from_vector(steps * (2, 3, node)), steps + (1, 1, 1)
        )
        above = wanted[node] = above @ local @ change
    tracks, _ = tracks_for(document.tree, wanted, set())
    document.keep_animations([])
    document.add_animation(Animation("spin", 45, frames, tracks))
    return wanted


@pytest.mark.parametrize(
    ("version", "tick_code"), [(7400, None), (7500, None), (7700, 0), (7700, 127)]
)
def test_a_take_plays_true_through_pivots_and_rotation_orders(tmp_path, version, tick_code):
    document = FbxDocument(chain(tmp_path / "a.fbx", version, tick_code))
    wanted = animate(document)
    document.write(tmp_path / "b.fbx", tmp_path)
    result = readers.read_fbx(tmp_path / "b.fbx", 45)
    assert result["rate"] == 45
    result["metres"] = 1
    played = readers.play_fbx(result["takes"]["spin"], result)
    for node, matrices in wanted.items():
        assert np.abs(played[f"joint{node}"] - matrices).max() < 1e-5 * np.abs(matrices).max()


@pytest.mark.parametrize("version", [7400, 7500])
def test_what_is_not_changed_is_written_back_byte_for_byte(tmp_path, version):
    write_fbx(read_fbx(chain(tmp_path / "a.fbx", version)), tmp_path / "b.fbx")
    assert (tmp_path / "a.fbx").read_bytes() == (tmp_path / "b.fbx").read_bytes()


def test_an_outside_texture_stays_in_reach_from_another_folder(tmp_path):
    document = FbxDocument(chain(tmp_path / "a.fbx"))
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/skin.png").write_bytes(b"x")
    entries = [record("RelativeFilename", "S", name) for name in ("maps\\skin.png", "gone.png")]
    texture = record("Texture", "LSS", 99, "skin\0\1Texture", "", children=entries)
    document.content.root.find("Objects").children.append(texture)
    document.write(tmp_path / "b.fbx", tmp_path / "out")
    assert [entry[0] for entry in entries] == ["../maps/skin.png", "gone.png"]


def test_the_limits_hold_and_other_kinds_of_fbx_are_named(tmp_path):
    def refused(cause):
        with pytest.raises(LimbwiseError, match=cause):
            FbxDocument(file)

    file = chain(tmp_path / "a.fbx", parents=(2, 1))
    refused("200 levels of nodes")
    file.write_bytes(chain(file).read_bytes()[:2000])
    refused("cut off")
    chain(file, version=6100)
    refused("older than FBX 2011")
    file.write_text("; FBX 7.4.0 project file")
    refused("not as ASCII")
    nested = Record("", [], [Record("Vertices", [b"d" + struct.pack("<3I", 2**31, 1, 0)])])
    write_fbx(Fbx("", 7400, nested, bytes(16)), file)
    refused("elements in one array")
    for _ in range(200):
        nested = Record("Deep", [], [nested])
    write_fbx(Fbx("", 7400, nested, bytes(16)), file)
    refused("200 levels of records")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_damaged_file_is_written_or_refused(tmp_path):
    document = FbxDocument(chain(tmp_path / "a.fbx", parents=(0, 1)))
    animate(document, 3)
    document.write(tmp_path / "whole.fbx", tmp_path)
    refused = 0
    for each in damaged_bytes((tmp_path / "whole.fbx").read_bytes(), 400):
        (tmp_path / "a.fbx").write_bytes(each)
        try:
            document = FbxDocument(tmp_path / "a.fbx")
            with refusing_damage("a.fbx", "FBX"):
                document.drop_meshes()
                animate(document, 3)
                document.write(tmp_path / "b.fbx", tmp_path)
        except LimbwiseError as error:
            assert "'a.fbx'" in str(error)
            refused += 1
    assert 50 < refused < 350
