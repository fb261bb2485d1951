"""Imports are relative and run down the table of folders only."""

import ast
import subprocess
import sys

import pytest
from support.extension import ROOT

LAYERS = ("solvers", "body", "motion", "bridge", "cli", "operators", "panels")
NUMPY_ONLY = LAYERS[:3]
BLENDER = {"bpy", "bpy_extras", "mathutils", "gpu", "gpu_extras", "blf", "bl_ui", "addon_utils"}


def imports(file):
    """(whether relative, first part of the name from the root) of each import in a file."""
    folders = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((False, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = folders[: len(folders) + 1 - node.level] if node.level else ()
            for alias in node.names:
                yield bool(node.level), [*start, *(node.module or alias.name).split(".")][0]


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_what_lies_below_it(layer):
    ours = set(LAYERS[: LAYERS.index(layer) + 1])
    outside = {"numpy", *sys.stdlib_module_names, *(() if layer in NUMPY_ONLY else BLENDER)}
    files = list((ROOT / layer).rglob("*.py"))
    wrong = [
        f"{file.relative_to(ROOT)} imports {name}"
        for file in files
        for relative, name in imports(file)
        if name not in (ours if relative else outside)
    ]
    assert files and not wrong


def test_every_package_has_a_place_in_the_table():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} == set(LAYERS)


def test_the_package_and_its_numpy_layers_import_without_blender():
    script = f"""
import importlib, importlib.util, pkgutil, sys
spec = importlib.util.spec_from_file_location("limbwise", {str(ROOT / "__init__.py")!r})
sys.modules["limbwise"] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
for layer in {NUMPY_ONLY}:
    folder = importlib.import_module("limbwise." + layer)
    for found in pkgutil.walk_packages(folder.__path__, folder.__name__ + "."):
        importlib.import_module(found.name)
print("limbwise.solvers.kinematics" in sys.modules, "bpy" in sys.modules)
"""
    answer = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert answer.stdout.split() == ["True", "False"], answer.stderr
