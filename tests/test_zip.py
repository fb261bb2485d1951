"""The built zip, validated and installed by this Blender in a fresh user folder."""

import os
import subprocess
import sys
import zipfile

from support.extension_zip import build_zip

INSTALL_AND_RETARGET = """
import os, sys, bpy
bpy.ops.extensions.package_install_files(
    filepath=sys.argv[1], repo="user_default", enable_on_install=True
)
bpy.ops.limbwise.add_figure(build="LONG_LIMBS")
bpy.ops.limbwise.add_figure()
bpy.ops.limbwise.generate_walk(frame_start=1, frame_end=40)
bpy.ops.limbwise.retarget(source="Figure", target="Long-Limbed Figure")
bpy.context.scene.frame_set(40)
travel = -bpy.data.objects["Long-Limbed Figure"].pose.bones["hips"].head.y
print("walked" if travel > 1 else "stood", sys.modules["bl_ext.user_default.limbwise"].__file__)
sys.stdout.flush()
os._exit(0)
"""


def test_the_zip_is_valid_installs_and_retargets(tmp_path):
    built = build_zip(tmp_path)
    tops = {name.split("/")[0] for name in zipfile.ZipFile(built).namelist()}
    assert tops - {"README.md"} == {
        *("__init__.py", "registry.py", "blender_manifest.toml", "LICENSE", "presets"),
        *("solvers", "body", "motion", "bridge", "cli", "operators", "panels"),
    }
    (user := tmp_path / "user").mkdir()
    answer = subprocess.run(
        [sys.executable, "-c", INSTALL_AND_RETARGET, built],
        env={**os.environ, "BLENDER_USER_RESOURCES": str(user)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert f"walked {user}" in answer.stdout, answer.stdout + answer.stderr
    assert "Traceback" not in answer.stderr and "Policy violation" not in answer.stdout
