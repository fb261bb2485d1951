"""Worker processes: real ones, and stand-ins that crash or stall in the middle of a write."""

import os
import signal
import sys

import pytest
from limbwise.cli import pool, progress

UNRELIABLE = f"""
import json, os, sys, time
from pathlib import Path
for line in sys.stdin:
    order = json.loads(line)
    output = Path(order["output"])
    if output.stem == "wave":
        scratch = output.parent / "{pool.SCRATCH_PREFIX}x" / output.name
        scratch.parent.mkdir(parents=True)
        scratch.write_text("half")
        exec(sys.argv[1])
    print("{pool.TAG}" + json.dumps({{"error": "reached " + output.stem}}), flush=True)
"""


@pytest.fixture
def failing_on_wave(monkeypatch):
    def install(statement):
        command = [sys.executable, "-c", UNRELIABLE, statement]
        monkeypatch.setattr(pool, "worker_command", lambda: command)

    return install


def test_two_workers_share_a_folder_and_show_a_bar(limbwise, folder, monkeypatch):
    monkeypatch.setattr(progress.Progress, "_on_terminal", lambda self: True)
    status, said = limbwise("clips rig.bvh -o out --jobs 2")
    assert status == 0 and "[########################] 100%  2 of 2 clips" in said
    assert sorted(file.name for file in folder.glob("out/**/*.glb")) == ["wave.glb", "挥手.glb"]


@pytest.mark.parametrize(
    ("statement", "option", "cause"),
    [("os._exit(9)", "", "stopped with status 9"), ("time.sleep(60)", "--timeout 2", "after 2 s")],
)
def test_a_crash_or_a_stall_costs_one_clip(limbwise, failing_on_wave, statement, option, cause):
    failing_on_wave(statement)
    status, said = limbwise(f"clips rig.bvh -o out {option}")
    assert status == 1 and cause in said and "reached 挥手" in said
    assert os.listdir("out") == ["limbwise-report.json"]


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_no_half_written_file(limbwise, failing_on_wave, stop):
    failing_on_wave(f"os.kill({os.getpid()}, {int(stop)}); time.sleep(60)")
    status, said = limbwise("clips rig.bvh -o out")
    assert status == 130 and "again to go on" in said
    assert os.listdir("out") == []


def test_workers_are_kept_from_ctrl_c_in_each_systems_own_way():
    assert pool.own_group("posix") == {"start_new_session": True}
    assert pool.own_group("nt") == {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP
