"""A run is stepped from a loop, and loses nothing when it stops."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from cases import COMMAND, DECAY, LINE, assert_same_series, command, decayed, write_line

import gtransnet
from gtransnet import _progress, _simulation

ENDLESS = {"time.step": 1e-8}


def test_stepping_and_looking_change_nothing() -> None:
    with gtransnet.Simulation(LINE) as simulation:
        assert simulation.step(3)["steps"] == 3
        looks = [(record["free_energy"], float(simulation.sample(0.25))) for record in simulation]
        assert simulation.step() == simulation.record
    run = gtransnet.run(LINE)
    assert_same_series(run, simulation.stop())
    assert looks == list(zip(run.series["free_energy"][4:], run.probes[4:, 0], strict=True))


def test_a_time_that_is_asked_for_becomes_a_snapshot() -> None:
    with gtransnet.Simulation(DECAY, out="decay") as simulation:
        for until in (0, 0.0123, 0.0123, 0.05 + 1e-17, 0.0777):
            assert simulation.advance_to(until)["time"] == pytest.approx(until, rel=1e-15)
            assert simulation.sample([0.3, 0.5]) == pytest.approx(decayed(0.3, until), abs=1e-3)
        assert simulation.grid(0.0123)[0, 0] == pytest.approx(decayed(0, 0.0123), abs=1e-3)
        for until in (0.06, 0.2, float("nan")):
            with pytest.raises(gtransnet.CaseError, match="give a time between"):
                simulation.advance_to(until)
        run = simulation.finish()
    assert run.times.tolist() == [0, 0.0123, 0.05, 0.0777, 0.1]
    assert_same_series(run, gtransnet.run("decay/case.toml"))


@pytest.mark.parametrize("steps", [1, 2, 3, 12])
def test_the_command_resumes_where_a_loop_stopped(steps: int) -> None:
    # With so many frames, some of these stops fall on one.
    frames = {"output.frames": 30, "time.step": 0.002}
    with gtransnet.Simulation(LINE, out="line", set=frames) as simulation:
        simulation.step(steps)
        with pytest.raises(gtransnet.CaseError, match="in use"):
            gtransnet.run(LINE, out="line", force=True)
    with pytest.raises(gtransnet.RunError, match="stopped"):
        simulation.step()
    stopped = gtransnet.open("line")
    assert not stopped.finished and stopped.sample(0.25) == simulation.probes[-1, 0]
    command("run line/case.toml --resume")
    assert_same_series(gtransnet.open("line"), gtransnet.run(LINE, set=frames))


@pytest.mark.parametrize("out", ["line", None])
def test_ctrl_c_saves_the_run(out: str | None) -> None:
    # A shell starts its background jobs with this signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt) as stop, gtransnet.Simulation(LINE, out, set=ENDLESS) as simulation:
        simulation.step()
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        simulation.finish()
    (folder,) = re.findall("out='(.*)', resume=True", str(stop.value))
    with gtransnet.Simulation(LINE, folder, set=ENDLESS, resume=True) as resumed:
        assert resumed.time == simulation.time > 0
    shutil.rmtree(folder)


def test_other_threads_run_while_the_solver_does() -> None:
    # With so long an interval, Python never takes the lock from a thread that does not give it up.
    interval, started, ticks = sys.getswitchinterval(), threading.Event(), []
    with gtransnet.Simulation(LINE, set=ENDLESS) as simulation:
        other = threading.Thread(target=lambda: ticks.append(started.wait()))
        other.start()
        sys.setswitchinterval(1000)
        try:
            started.set()
            simulation.step(2000)
            assert ticks
        finally:
            sys.setswitchinterval(interval)


def test_progress_is_shown_on_request(
    capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(_simulation, "SLICE_SECONDS", 0)
    gtransnet.run(LINE)
    assert capsys.readouterr().out == ""
    gtransnet.run(LINE, progress=True)
    assert re.search(r"\r\[#+ +\] t = 0\.05  step \S+  energy \S+  .* left", capsys.readouterr().out)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_installed_command_saves_on_a_signal(number: int) -> None:
    arguments = [COMMAND, "run", write_line(), "--set", "time.step=1e-8"]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as child:
        while not Path("line-run/checkpoint.bin").exists() and child.poll() is None:
            time.sleep(0.01)
        child.send_signal(number)
        errors = child.communicate()[1]
    assert child.returncode == 130
    assert re.fullmatch(r"interrupted: saved at t = \S+ in line-run; continue with --resume\n", errors)


def test_the_installed_command_has_the_usual_statuses() -> None:
    assert command("--version").stdout == f"gtransnet {gtransnet.__version__}\n"
    assert "Usage: gtransnet" in command("walk", status=2).stderr
    command(
        f"run {write_line()} --set time.step=1e-3 --set model.source=if(0.0605<t<0.0615,1e300,0)", status=1
    )
