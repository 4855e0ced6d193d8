"""A worker's memory does not grow with the number of its runs."""

import gc
import weakref

import linsolve
import tablo
from linsolve.batch import work
from linsolve.system.system import System


def test_a_large_run_leaves_no_system_behind(tmp_path, monkeypatch):
    made, real = [], System.__init__
    monkeypatch.setattr(
        System, "__init__", lambda one, *given: real(one, *given) or made.append(weakref.ref(one))
    )
    model = tablo.parse("Set I (i1-i20000); Variable y; (all,i,I) x(i); Equation E (all,i,I) x(i) = y;")
    (path := tmp_path / "s.yaml").write_text("closure: {exogenous: [y]}\nshocks: {y: 1}\n")
    job = work.Job("only", linsolve.load_simulation(path), (), (), None, ())
    gc.disable()
    try:
        outcome = work.perform(model, job, tmp_path, 1)
        left = [one for one in made if one()]
    finally:
        gc.enable()
    assert outcome.status == "solved"
    assert made and not left
