from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from microstudio.design import elements, statics
from microstudio.design.loading import LoadCase

SMALL = {"shape": (8, 16), "supports": "0,0:1", "loads": "1,0.5=0,1"}
FIXTURE = Path(__file__).parent / "design_v1.npz"


@pytest.mark.parametrize(("smoothed", "known"), [("sensitivity", 203.19), ("density", 218.80)])
def test_the_half_mbb_beam_has_its_known_compliance(smoothed, known):
    design = ms.optimise("mbb", filter=smoothed)
    assert design.compliances[0] == pytest.approx(1007.022, rel=1e-6)
    assert design.compliance == pytest.approx(known, rel=1e-3)
    assert design.converged
    assert design.density.mean() == pytest.approx(0.5, abs=1e-4)


@given(st.lists(st.integers(2, 9), min_size=2, max_size=3), st.integers(0, 99))
def test_multigrid_agrees_with_cholesky(shape, seed):
    shape, rng = tuple(shape), np.random.default_rng(seed)
    case = LoadCase.of(shape, "0,0:1", "1,0:1=1,2")
    terms = [
        elements.Term(elements.element_matrix(ratio, len(shape)), rng.uniform(0.02, 1, shape)) for ratio in (0.1, 0.4)
    ]
    direct = statics.displacements(terms, case.held(shape), case.forces(shape))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(statics, "_DIRECT_WORK", {2: 0, 3: 0})
        patch.setattr(statics, "_COARSEST_WORK", 4000)
        iterated = statics.displacements(terms, case.held(shape), case.forces(shape))
    assert iterated == pytest.approx(direct, abs=1e-3 * abs(direct).max())


def test_a_volume_keeps_its_bounds_and_holes_on_any_number_of_threads():
    one, two = (
        ms.optimise("lattice-cantilever", (8, 14, 26), holes="0.4:0.6,0.4:0.6", iterations=3, threads=threads)
        for threads in (1, 2)
    )
    assert np.array_equal(one.density, two.density)
    assert one.compliance < 0.8 * one.compliances[0]
    assert not one.density[:, 6:8, 11:15].any()
    assert 0.3 - 1e-9 <= one.density[one.density > 0].min() <= one.density.max() <= 0.85 + 1e-9


def test_stress_runs_along_a_strut_as_the_picture_shows_it():
    strut = ms.optimise(None, (20, 20), supports="0:0.1,0.9:1", loads="1,0=1,-1", volume=0.25)
    assert strut.density[10, 9] > 0.9
    assert strut.direction[10, 9] == pytest.approx(45, abs=2)


def test_the_size_of_a_load_only_scales_the_compliance():
    small, large = (ms.optimise(**SMALL | {"loads": f"1,0.5=0,{force}"}, iterations=5) for force in (1e-6, 1e6))
    assert large.density == pytest.approx(small.density)
    assert large.compliance == pytest.approx(1e24 * small.compliance)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"supports": []}, "no support"),
        ({"loads": []}, "no load"),
        ({"loads": "1,1=0,0"}, "no load"),
        ({"loads": "1.5,1=0,1"}, "outside the box, on nothing"),
        ({"holes": "0.7:1,0.2:0.8"}, "acts on nothing"),
        ({"holes": "0.5,0.2:0.8"}, "thinner than one cell"),
        ({"holes": "0.4:0.6,0:1"}, "No material joins"),
        ({"loads": "0,0.5=0,1"}, "only on supports"),
        ({"loads": "1,1=0,1,1"}, "along z"),
        ({"supports": "0,0:1=x"}, "slide along y"),
        ({"supports": "0,0"}, "turn"),
        ({"supports": "left"}, "place of a support"),
        ({"loads": "1,1"}, "no force"),
        ({"volume": 0.2, "least": 0.3}, "infeasible"),
        ({"volume": 0.8, "holes": "0.2:0.8,0.1:0.9"}, "infeasible"),
        ({"shape": (0, 4)}, "whole numbers"),
        ({"shape": (5000, 5000, 5000)}, "memory"),
        ({"preset": "bridge"}, "no preset"),
    ],
)
def test_bad_cases_name_their_cause(changes, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.optimise(**SMALL | changes)


def test_a_released_design_opens_and_saves_whole(tmp_path):
    design = ms.load_design(FIXTURE)
    ms.save_design(design, tmp_path / "again.npz")
    again, fresh = ms.load_design(tmp_path / "again.npz"), ms.optimise(**SMALL, holes="0.25:0.5,0.375:0.625")
    assert (again.case, again.options, again.converged) == (fresh.case, fresh.options, True)
    assert again.density == pytest.approx(fresh.density, abs=0.02)
    assert np.array_equal(again.direction, design.direction)
    (tmp_path / "cut.npz").write_bytes(FIXTURE.read_bytes()[:900])
    with pytest.raises(ms.MicroStudioError, match="damaged"):
        ms.load_design(tmp_path / "cut.npz")
    with pytest.raises(ms.MicroStudioError, match="is a design"):
        ms.load(FIXTURE)
