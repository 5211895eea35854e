"""Bad input raises the command's message, and its warnings are Python's."""

import pickle
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from cases import DECAY, LINE, LINE_FILE, command

import gtransnet


def test_an_error_has_the_words_of_the_command() -> None:
    Path("bad.toml").write_text(LINE_FILE.replace("epsilon", "epsilom"))
    with pytest.raises(ValueError) as from_file:
        gtransnet.run("bad.toml", out="bad")
    assert command("run bad.toml", status=2).stderr == f"error: {from_file.value}\n"
    with pytest.raises(gtransnet.CaseError) as from_dict:
        gtransnet.run({**LINE, "model": {"epsilom": 1}})
    assert str(from_file.value) == f"bad.toml:7: {from_dict.value}"
    assert not Path("bad").exists()


BOW_TIE = np.array([[0, 0], [1, 1], [1, 0], [0, 1]])


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"model": {"epsilon": np.nan}}, "model.epsilon: is NaN"),
        ({"model": {"epsilon": 1j}}, "model.epsilon: is of type complex"),
        ({"model": {"epsilon": 1e-9}}, "memory"),
        ({"model": None}, "model.epsilon: missing"),
        ({"seed": 2**70}, "give a whole number"),
        ({"title": "\udcff"}, "unknown encoding"),
        ({"initial": {"u": lambda x: x}}, "give a formula as text"),
        ({"initial": {"u": np.zeros((9, 9))}}, "give it as initial.file"),
        ({"initial": {"file": np.zeros((9, 9), dtype=complex)}}, "give real numbers"),
        ({"initial": {"file": [[1, 2], [3]]}}, "initial.file: is not an array"),
        ({"initial": {"file": np.zeros((5, 5, 5))}}, "initial.file: "),
        ({"initial": {"file": np.zeros((0, 9))}}, "initial.file: "),
        ({"initial": {"file": np.ones((9, 2))}}, "initial.file"),
        ({"domain": {"shape": "polygon", "file": BOW_TIE.T}}, "domain.file: has the shape (2, 4)"),
        ({"domain": {"shape": "polygon", "file": BOW_TIE}}, "the edge from row 0 to row 1 of domain.file"),
        ({"domain": {"shape": "image", "file": np.zeros((9, 9, 9, 9))}}, "domain.file: "),
        ({"domain": {"shape": "surface", "file": np.zeros((9, 3))}}, "as (n, 3, 3)"),
    ],
)
def test_bad_dicts_are_refused_without_temporary_names(sections: dict[str, Any], words: str) -> None:
    with pytest.raises(gtransnet.CaseError, match=re.escape(words)) as error:
        gtransnet.run({**DECAY, **sections})
    assert not re.search(r"gtransnet-|array-\d|case\.toml", str(error.value))


def test_bad_arguments_are_refused() -> None:
    run = gtransnet.run(LINE, out="line")
    calls: dict[str, Any] = {
        "continue it with resume=True, replace it with force=True": lambda: gtransnet.run(LINE, out="line"),
        "model.epsilon: changed": lambda: gtransnet.run(LINE, "line", resume=True, set={"model.epsilon": 1}),
        "give it as `out`": lambda: gtransnet.run(LINE, resume=True),
        "threads: is 0": lambda: gtransnet.run(LINE, threads=0),
        "none.toml: cannot be read": lambda: gtransnet.run("none.toml"),
        "give the folder of a run": lambda: gtransnet.open("none"),
        "the nearest are at 0, 0.05, 0.1": lambda: run.grid(time=0.07),
        "no snapshot then": lambda: run.sample([0.5], time=np.nan),
        "as (n, 1)": lambda: run.sample([[0.5, 0.5]]),
    }
    for words, call in calls.items():
        with pytest.raises(gtransnet.CaseError, match=re.escape(words)):
            call()


def test_warnings_are_the_commands_and_point_at_the_caller(capfd: pytest.CaptureFixture[str]) -> None:
    # One comes from a reader, and the rest from the run.
    doubtful = LINE_FILE.replace("[0.05]", "[7]") + "[solver]\nstabilization = 1000\n"
    Path("doubtful.toml").write_text(doubtful)
    with pytest.warns(gtransnet.CaseWarning) as caught:
        run = gtransnet.run("doubtful.toml")
    assert capfd.readouterr() == ("", "")
    assert [f"warning: {warning.message}" for warning in caught] == command(
        "run doubtful.toml"
    ).stderr.splitlines()
    assert {warning.filename for warning in caught} == {__file__}
    assert len(run.warnings) == len(caught) - 1 > 0


def test_a_warning_that_is_raised_frees_the_folder() -> None:
    with warnings.catch_warnings(action="error"), pytest.raises(gtransnet.CaseWarning) as raised:
        gtransnet.run(LINE, out="line", set={"output.times": [7]})
    assert gtransnet.run(LINE, out="line", resume=True).finished and raised.traceback


def test_a_failure_brings_the_last_good_state() -> None:
    diverging = {"time.step": 1e-3, "model.source": "if(0.06 < t < 0.0615, 1e300, 0)"}
    with pytest.raises(gtransnet.RunError, match=r"at t = 0\.06, is in this error's `run`") as error:
        gtransnet.run(LINE, set=diverging)
    run = pickle.loads(pickle.dumps(error.value)).run
    assert (run.time, run.finished) == (pytest.approx(0.06), False) and "failed" in run.failure
    assert run.sample(0.25) == pytest.approx(run.probes[-1, 0], rel=1e-9)
