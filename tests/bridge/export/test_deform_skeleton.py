import numpy as np
from limbwise.bridge.export.deform_skeleton import BoneUses, deform_skeleton
from limbwise.solvers.skeleton import Skeleton

# Name: parent and head. Every bone points along Y and is one unit long.
BONES = {
    "root": (None, (0, -5, 0)),
    "ORG-hips": ("root", (0, 0, 0)),
    "ORG-leg": ("ORG-hips", (3, 0, 0)),
    "DEF-hips": ("ORG-hips", (0, 0, 0)),
    "DEF-spine": ("DEF-hips", (0, 1, 0)),
    "DEF-leg": ("ORG-leg", (3, 0, 0)),
    "socket": ("DEF-spine", (0, 2, 0)),
    "ik-foot": (None, (3, 1, 0)),
    "DEF-foot": ("ik-foot", (3, 1.01, 0)),
}
DEFORMING = {name for name in BONES if name.startswith("DEF")}
HIERARCHY = {"DEF-spine": "DEF-hips", "DEF-leg": "DEF-hips", "DEF-foot": "DEF-leg"}
HIERARCHY |= {"socket": "DEF-spine"}


def parents_of(root, **uses):
    names = list(BONES)
    parents = [names.index(parent) if parent else -1 for parent, _ in BONES.values()]
    heads = np.array([head for _, head in BONES.values()], dtype=float)
    usual = {"deforms": DEFORMING, "weighted": set(), "controls": {"ik-foot"}, "needed": set()}
    found = deform_skeleton(
        Skeleton.plain(names, parents, heads, np.ones(len(names))),
        BoneUses(**usual | uses, mechanisms={"ik-foot", "ORG-hips", "ORG-leg"}),
        root,
    )
    return {
        n: found.names[p] if p >= 0 else None
        for n, p in zip(found.names, found.parents, strict=True)
    }


def test_a_bone_hangs_from_its_mechanisms_twin_or_else_from_the_nearest():
    assert parents_of("root") == HIERARCHY | {"root": None, "DEF-hips": "root"}
    assert parents_of(None) == HIERARCHY | {"DEF-hips": None}


def test_a_control_left_with_deform_ticked_is_no_deforming_bone():
    assert "ik-foot" not in parents_of(None, deforms=DEFORMING | {"ik-foot"})
    assert "ik-foot" in parents_of(None, needed={"ik-foot"})
