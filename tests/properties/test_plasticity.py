import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import linprog

import microstudio as ms
from tests.materials import real_file
from tests.properties.oracles import crystal_to_sample, polycrystal, random_angles

PERFECT = (30, 30, 0, 1, 100)


def crystals(angles):
    return polycrystal(np.asarray(angles), ms.load("gallery:ebsd"))


def single(*euler):
    return crystals(np.broadcast_to(np.radians(euler), (2, 2, 3)))


def pulled(picture, law="aluminium", **options):
    return ms.effective_properties(picture, plastic=law, **options).to_json()["plasticity"]


@pytest.mark.parametrize(("euler", "known"), [((0, 0, 0), 6**0.5), ((0, 45, 0), 3.67423), ((0, 54.7356, 45), 3.67423)])
def test_the_taylor_factors_of_single_crystals(euler, known):
    assert pulled(single(*euler), load="z", taylor_only=True)["taylor_factor"] == pytest.approx(known, rel=1e-5)


def test_a_random_texture_has_taylors_factor_and_flows_at_that_multiple():
    found = pulled(crystals(random_angles((300, 300))), PERFECT, taylor_only=True, strain_rate=1e-3 * 5 / 3.07)
    assert found["taylor_factor"] == pytest.approx(3.0666, rel=2e-3)
    assert found["taylor_stress_mpa"][-1] == pytest.approx(30 * 3.0666, rel=0.01)


def test_the_taylor_factor_is_the_least_total_slip():
    vectors = [np.array(one) for one in itertools.product((-1, 0, 1), repeat=3)]
    systems = [
        np.outer(n, s) for n in vectors for s in vectors if n @ n == 3 and n[0] == 1 and s @ s == 2 and not n @ s
    ]
    slips = np.array([(one + one.T).ravel() / (2 * 6**0.5) for one in systems]).T
    for euler in random_angles((4,), 3):
        turn, shear = crystal_to_sample(euler), np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) * 3**0.5 / 2
        least = linprog(np.ones(24), A_eq=slips, b_eq=(turn.T @ shear @ turn).ravel()).fun
        assert pulled(single(*np.degrees(euler)), load="xy", taylor_only=True)["taylor_factor"] == pytest.approx(
            least, rel=1e-5
        )


def test_a_cube_crystal_follows_its_own_differential_equation():
    """Eight systems slip alike, two on each plane."""
    c11, c12, rate = 106750, 60410, 6.667e-4
    modulus = (c11 - c12) * (c11 + 2 * c12) / (c11 + c12)

    def change(_, state):
        slip = 1e-3 * (state[0] / 6**0.5 / state[1]) ** 20 / rate
        return modulus * (1 - 8 * slip / 6**0.5), 75 * (1 - state[1] / 63) ** 2.25 * (2 + 6 * 1.4) * slip

    found = pulled(single(0, 0, 0), strain=0.1)
    known = solve_ivp(change, (0, 0.1), (0, 31), "LSODA", found["strain"], rtol=1e-8, max_step=2e-5).y[0]
    for curve in (found["stress_mpa"], found["taylor_stress_mpa"]):
        assert curve == pytest.approx(known, rel=0.04)  # a step across the yield point rounds it off
        assert curve[-1] == pytest.approx(known[-1], rel=3e-3)


@pytest.mark.parametrize("load", ["xx", "xy"])
def test_the_full_field_is_balanced_and_softer_than_taylors(load):
    grains = crystals(random_angles((4, 4, 4)).repeat(3, 0).repeat(3, 1).repeat(3, 2))
    found, fields = pulled(grains, load=load), ms.local_fields(grains, plastic="aluminium", load=load)
    assert 0.8 < found["stress_mpa"][-1] / found["taylor_stress_mpa"][-1] < 0.97
    assert sum(found["histogram"]["shares"]) == pytest.approx(1)
    unit = 1 if load == "xx" else 3**0.5
    assert fields[f"final_stress_{load}"].mean() * unit == pytest.approx(found["stress_mpa"][-1], rel=1e-4)
    assert fields[f"final_strain_{load}"].mean() == pytest.approx(0.05 if load == "xx" else 0.05 * unit / 2, rel=1e-3)
    assert abs(fields["final_stress_zz"].mean()) < 0.3
    assert np.ptp(fields[f"final_stress_{load}"].mean(axis=(0, 1))) < 0.5  # every cross-section carries the same force


def test_the_first_step_is_elastic_and_the_stress_rises_with_the_rate():
    grains = crystals(random_angles((5, 5)).repeat(4, 0).repeat(4, 1))
    slow, fast = (pulled(grains, (30, 30, 0, 1, 10), strain_rate=rate) for rate in (1e-3, 1e-1))
    assert fast["stress_mpa"][-1] / slow["stress_mpa"][-1] == pytest.approx(100**0.1, rel=0.01)
    prism = crystals(np.stack([grains.data] * 2))
    modulus = ms.effective_properties(prism, elastic=True).to_json()["engineering_constants"]["E_x"]
    assert slow["stress_mpa"][1] / slow["strain"][1] == pytest.approx(1000 * modulus, rel=0.01)
    assert pulled(grains, threads=1) == pulled(grains)


def test_a_hexagonal_scan_is_refused():
    with pytest.raises(ms.MicroStudioError, match="not cubic"):
        pulled(real_file("ebsd/ti64_hcp.ang"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"law": (70, 60, 1, 1, 20)}, "slip law of Copper"),
        ({"law": "lead"}, "give aluminium"),
        ({"iterations": 1}, "did not converge"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        pulled(crystals(random_angles((6, 6))), **arguments)
