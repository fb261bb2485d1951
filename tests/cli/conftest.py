import bpy
import pytest
from limbwise.cli import main, pool, worker
from support.clips import write_bvh
from support.exports import export
from support.takes import walker


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder: rig.bvh, and two clips below clips/."""
    monkeypatch.chdir(tmp_path)
    write_bvh(tmp_path / "rig.bvh", frames=1, swing=0)
    write_bvh(tmp_path / "clips/wave.bvh")
    write_bvh(tmp_path / "clips/ещё/挥手.BVH", frames=9, frame_time="0.04")
    return tmp_path


@pytest.fixture
def limbwise(folder, capsys):
    """Runs the command line, with real worker processes. Gives its status and all it printed."""

    def run(words):
        capsys.readouterr()
        status = main.main(["retarget", *words.split()])
        return status, "".join(capsys.readouterr())

    return run


@pytest.fixture
def without_workers(monkeypatch):
    """Convert in this Blender, which saves starting another."""

    def run_jobs(jobs, settings, workers, timeout):
        for job in jobs:
            yield job, worker.convert(pool.order_for(job, settings), lambda done: None)

    monkeypatch.setattr(main, "run_jobs", run_jobs)


@pytest.fixture(scope="session")
def walk_text(tmp_path_factory):
    bpy.ops.wm.read_homefile(use_empty=True)
    export(file := tmp_path_factory.mktemp("walk") / "walk.bvh", walker(), 1, 16, 24)
    return file.read_text()


@pytest.fixture
def deliver(limbwise, folder, walk_text, without_workers):
    """Retargets walk.bvh, 16 frames at 24 a second, and gives all that was printed."""
    (folder / "walk.bvh").write_text(walk_text)

    def run(words, clips="walk.bvh"):
        status, said = limbwise(f"{clips} {words} --no-touch")
        assert status == 0, said
        return said

    return run
