"""The two written forms of a bone map: a file, and the corrections that an armature keeps."""

import json
from typing import Any

from ...body.corrections import ROLE_EXAMPLES, Corrections
from ...body.roles import BodyMap, is_role, listing_order
from ...solvers.errors import LimbwiseError
from ..text_files import MEGABYTE, parse_json, read_json, write_json

FILE_FORMAT = "limbwise-bone-map"
VERSION = 2
CHOICES = ("controls", "poles")  # the keys that version 2 adds
MAX_BYTES, MAX_DEPTH = MEGABYTE, 8

Places = dict[str, list[float]]  # bone name: its head and tail at rest


def write_file(path: str, body_map: BodyMap, corrections: Corrections) -> None:
    bones = {role: body_map.bones[role] for role in sorted(body_map.bones, key=listing_order)}
    fields = {"bones": bones, "quadruped": body_map.quadruped, "feet": body_map.extra_feet}
    write_json(path, {"format": FILE_FORMAT, **_versioned(fields, corrections)})


def _versioned(fields: dict[str, Any], corrections: Corrections) -> dict[str, Any]:
    """In version 1 where that says it all, so that an older Limbwise can read it."""
    choices = {key: getattr(corrections, key) for key in CHOICES if getattr(corrections, key)}
    return {"version": VERSION if choices else 1, **fields, **choices}


def read_file(path: str, name: str) -> tuple[BodyMap, Corrections]:
    """The map, and the controls that were chosen. `name` is what errors call the file."""
    data = read_json(path, MAX_BYTES, MAX_DEPTH)
    if not isinstance(data, dict) or data.get("format") != FILE_FORMAT:
        raise LimbwiseError(f"'{name}' is not a bone map. Pick a file made by Save Bone Map")
    found = _corrections(data, f"'{name}'", "Correct the file", {"format"})
    bones = {role: bone for role, bone in found.bones.items() if bone is not None}
    if not bones:
        raise LimbwiseError(f"'{name}' maps no bones. List them under \"bones\"")
    for role in found.feet:
        if role not in bones:
            raise LimbwiseError(f"'{name}' makes a foot of {role}, which has no bone. Give it one")
    return BodyMap(bones, bool(found.quadruped), found.feet), found


def to_stored(corrections: Corrections, places: Places) -> str:
    if not corrections:
        return ""
    fields = {"bones": corrections.bones, "quadruped": corrections.quadruped}
    return json.dumps(
        _versioned({**fields, "feet": corrections.feet, "places": places}, corrections)
    )


def from_stored(text: str, owner: str) -> tuple[Corrections, Places]:
    if not text:
        return Corrections(), {}
    subject, remedy = f"The bone map of '{owner}'", "Press Reset in the Bone Map panel"
    try:
        data = parse_json(text, owner, MAX_DEPTH)
    except LimbwiseError:
        data = None
    if not isinstance(data, dict):
        raise LimbwiseError(f"{subject} is damaged. {remedy}")
    corrections = _corrections(data, subject, remedy, {"places"})
    places = data.get("places", {})
    if not isinstance(places, dict) or not all(map(_is_place, places.values())):
        raise LimbwiseError(f"{subject} is damaged. {remedy}")
    return corrections, places


def _is_place(value: Any) -> bool:
    return isinstance(value, list) and [type(number) for number in value] == [float] * 6


def _corrections(data: dict, subject: str, remedy: str, own_keys: set[str]) -> Corrections:
    def refuse(problem: str) -> LimbwiseError:
        return LimbwiseError(f"{subject} {problem}. {remedy}")

    version = data.get("version")
    if type(version) is not int or version < 1:
        raise refuse(f'needs a "version", such as {VERSION}')
    if version > VERSION:
        raise LimbwiseError(f"{subject} was saved by a newer Limbwise. Update the extension")
    own_keys = own_keys | set(CHOICES if version > 1 else ())
    for key in sorted(data.keys() - {"version", "bones", "quadruped", "feet"} - own_keys):
        raise refuse(f"has the unknown key {key[:60]!r}")
    bones, quadruped, feet = data.get("bones"), data.get("quadruped"), data.get("feet", [])
    if not isinstance(bones, dict):
        raise refuse('needs "bones", with a bone\'s name for each role')
    if not isinstance(quadruped, bool | None):
        raise refuse('needs true or false for "quadruped"')
    if not isinstance(feet, list) or not all(isinstance(role, str) for role in feet):
        raise refuse('needs a list of roles for "feet"')
    choices = [data.get(key, {}) for key in CHOICES]
    for key, chosen in zip(CHOICES, choices, strict=True):
        if not isinstance(chosen, dict) or not all(
            isinstance(n, str) and n for n in chosen.values()
        ):
            raise refuse(f'needs a name for each role in "{key}"')
    for role in (*bones, *feet, *choices[0], *choices[1]):
        if not is_role(role):
            raise refuse(f"has {role[:60]!r}, which is not a role such as {ROLE_EXAMPLES}")
    roles: dict[str, str] = {}
    for role, bone in bones.items():
        if bone is None:
            continue
        if not isinstance(bone, str) or not bone:
            raise refuse(f"needs a bone's name, or null, for {role}")
        if roles.setdefault(bone, role) != role:
            raise refuse(f"gives {bone[:60]!r} two roles, {roles[bone]} and {role}")
    return Corrections(bones, quadruped, list(dict.fromkeys(feet)), *choices)
