"""Imports are relative, run down the table of folders only, and form no circle."""

import ast
import graphlib
import os
import subprocess
import sys

import pytest
from support.extension import ROOT

LAYERS = ("solvers", "body", "motion", "bridge", "cli", "operators", "panels")
NUMPY_ONLY = LAYERS[:3]
FEATURES = ("posing", "commands", "timeline", "retarget", "walk", "loop", "reduce")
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


def module_graph():
    """Each source module's own imports, those inside functions too. Names are tuples of parts."""
    files = (file for layer in LAYERS for file in (ROOT / layer).rglob("*.py"))
    modules = {file.relative_to(ROOT).with_suffix("").parts: file for file in files}
    graph = {module: set() for module in modules}
    for module, file in modules.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
                named = {base, *((*base, alias.name) for alias in node.names)}
                graph[module] |= named & modules.keys()
    return graph


def test_imports_form_no_circle():
    graph = module_graph()
    assert ("bridge", "posing", "live_locks") in graph["bridge", "stored", "lock_watch"]
    graphlib.TopologicalSorter(graph).prepare()  # its error names the circle


def test_features_do_not_import_each_other():
    def feature(module):
        return module[1] if module[0] == "motion" and module[1] in FEATURES else None

    wrong = [
        (module, other)
        for module, imported in module_graph().items()
        for other in imported
        if module[0] == "motion" and feature(other) not in (None, feature(module))
    ]
    assert not wrong


def test_the_numpy_layers_tests_run_without_blender():
    files = ["tests/motion/test_locks.py", "tests/solvers/test_kinematics.py"]
    answer = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *files],
        cwd=ROOT,
        env=os.environ | {"LIMBWISE_WITHOUT_BLENDER": "1"},
        capture_output=True,
        text=True,
    )
    assert answer.returncode == 0 and " passed, 1 skipped" in answer.stdout, answer.stdout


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
