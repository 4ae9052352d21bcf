import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from tests.materials import field
from tests.properties.oracles import (
    by_gauss_points,
    crystal_to_sample,
    isotropic,
    polycrystal,
    random_angles,
    sphere,
    turned,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TWO = {0: (1, 0.3), 1: (10, 0.3)}
COPPER = np.diag([46.6] * 3 + [75.4] * 3) + np.pad(np.full((3, 3), 121.4), (0, 3))


def volume(values):
    return ms.load(values, axes="zyx")


def stiffness(picture, elastic=TWO, **options):
    return ms.effective_properties(picture, elastic=elastic, **options).stiffness_voigt


def conductivity(picture, constants, **options):
    return ms.effective_properties(picture, conductivity=constants, **options).conductivity


def noise(shape, seed, phases=2):
    return np.random.default_rng(seed).permutation(np.arange(np.prod(shape)) % phases).reshape(shape).astype(np.uint8)


@pytest.mark.parametrize(
    ("scheme", "shape"), [("automatic", (4, 3, 5)), ("automatic", (40, 31, 37)), ("spectral", (8, 3, 5))]
)
def test_a_laminate_has_its_closed_form(scheme, shape):
    layers = volume((np.indices(shape)[0] >= shape[0] // 2).astype(np.uint8))
    known = np.diag([6.493506, 6.493506, 2.447552, 0.699301, 0.699301, 2.115385])
    known[0, 1] = known[1, 0] = 2.262737
    known[2, :2] = known[:2, 2] = 1.048951
    found = ms.effective_properties(layers, elastic=TWO, conductivity={0: 1, 1: 10}, scheme=scheme)
    assert found.stiffness_voigt == pytest.approx(known, rel=1e-5, abs=1e-6)
    assert found.conductivity == pytest.approx(np.diag([5.5, 5.5, 20 / 11]), abs=1e-5)
    for estimate in found.to_json()["stiffness_estimates"].values():
        assert estimate == pytest.approx(known, abs=1e-4)


def test_layers_that_rise_to_the_right_are_stiffest_at_45_degrees():
    rising = (np.indices((64, 64)).sum(axis=0) % 64 < 32).astype(np.uint8)
    found = ms.effective_properties(rising, elastic=TWO, conductivity={0: 1, 1: 10})
    along_the_layers = np.array([[1, -1], [1, 1]]) / 2**0.5  # y runs down
    assert (along_the_layers @ found.conductivity @ along_the_layers.T).diagonal() == pytest.approx(
        [5.5, 20 / 11], rel=0.04
    )
    assert turned(found.stiffness_voigt, along_the_layers).diagonal() == pytest.approx(
        [6.4935, 2.4476, 0.6993], rel=0.04
    )
    from microstudio.study.properties.plots import plots_of

    polar = plots_of([found])[0]
    assert polar.axes.x[polar.traces[0].target.argmax()] in (44, 46)


@pytest.mark.parametrize(
    ("scheme", "known"), [("volumes", [2.930524, 3.025146, 3.115082]), ("elements", [3.323187, 3.254968, 3.193411])]
)
def test_a_checkerboard_approaches_the_geometric_mean(scheme, known):
    boards = [np.kron(np.eye(2, dtype=np.uint8), np.ones((side // 2,) * 2, np.uint8)) for side in (32, 64, 256)]
    assert [conductivity(one, {0: 1, 1: 10}, scheme=scheme)[0, 0] for one in boards] == pytest.approx(known, rel=1e-5)


@pytest.mark.parametrize(
    ("modulus", "known", "conducts"),
    [(10, (1.973018, 0.740606, 0.544999), 1.614265), (0, (0.829070, 0.296243, 0.232589), 0.699751)],
)
def test_a_sphere_agrees_with_fans(modulus, known, conducts):
    found = stiffness(sphere(), {0: (1, 0.3), 1: (modulus, 0.3)})
    assert (found[0, 0], found[0, 1], found[3, 3]) == pytest.approx(known, rel=1e-5)
    assert conductivity(sphere(), {0: 1, 1: modulus}, scheme="elements")[2, 2] == pytest.approx(conducts, rel=1e-5)
    assert conductivity(sphere(), {0: 1, 1: modulus})[2, 2] == pytest.approx(conducts, rel=0.01)


@pytest.mark.parametrize(("scheme", "within"), [("spectral", 6e-4), ("automatic", 0.01)])
def test_the_square_array_of_the_thesis(scheme, within):
    found = stiffness(np.pad(np.ones((12, 12), np.uint8), 6), {0: (0.1, 0.3), 1: (1, 0.3)}, scheme=scheme)
    assert (found[0, 0], found[0, 1], 2 * found[2, 2]) == pytest.approx((0.1952, 0.0737, 0.1044), rel=within)


def test_anisotropic_phases_pores_and_unequal_sides_agree_with_a_dense_solve():
    labels, rough = noise((3, 4, 5), 1, 3), np.random.default_rng(2).normal(size=(6, 6))
    matrices = [np.zeros((6, 6)), isotropic(3, -0.2), rough @ rough.T + np.eye(6)]
    picture = ms.load(labels, axes="zyx", pixel_size=0.5, slice_spacing=1.3)
    found = stiffness(picture, {0: (0, 0), 1: (3, -0.2), 2: matrices[2]}, tolerance=1e-10)
    assert found == pytest.approx(by_gauss_points(labels, matrices, [1.3, 0.5, 0.5]), abs=1e-7)


def test_plane_strain_is_a_long_prism_and_plane_stress_a_sheet():
    labels = noise((9, 8), 3)
    prism = stiffness(volume(np.stack([labels] * 2)))
    assert stiffness(labels) == pytest.approx(prism[np.ix_([0, 1, 5], [0, 1, 5])], abs=1e-5)
    sheet = stiffness(labels, (2, 0.25), plane="stress")
    assert sheet == pytest.approx(np.array([[1, 0.25, 0], [0.25, 1, 0], [0, 0, 0.375]]) * 2 / (1 - 0.25**2))


@given(
    st.integers(0, 10**6), st.lists(st.integers(2, 7), min_size=2, max_size=3), st.floats(0, 3), st.floats(-0.5, 0.45)
)
def test_results_turn_with_the_structure_and_lie_between_voigt_and_reuss(seed, shape, decades, ratio):
    labels, constants = (
        noise(shape, seed),
        {"elastic": {0: (1, 0.3), 1: (10**decades, ratio)}, "conductivity": {0: 10**decades, 1: 1}},
    )
    axes = np.random.default_rng(seed).permutation(len(shape))
    pictures = (one if one.ndim == 2 else volume(one) for one in (labels, labels.transpose(axes)[::-1]))
    first, second = (ms.effective_properties(one, tolerance=1e-9, **constants) for one in pictures)
    turn = np.eye(len(shape))[axes]
    turn[0] *= -1
    turn = turn[::-1, ::-1]
    assert second.stiffness_voigt == pytest.approx(turned(first.stiffness_voigt, turn), abs=1e-6 * 10**decades)
    assert second.conductivity == pytest.approx(turn @ first.conductivity @ turn.T, abs=1e-6 * 10**decades)
    printed = first.to_json()
    for name, matrix in (("stiffness", first.stiffness_voigt), ("conductivity", first.conductivity)):
        limits = printed[f"{name}_bounds"]
        assert np.linalg.eigvalsh([limits["voigt"] - matrix, matrix - limits["reuss"]]).min() > -1e-6 * 10**decades


def test_hashin_and_shtrikman_have_their_closed_forms_and_hold_an_isotropic_structure():
    labels = volume((field((40, 40, 40), 2) > 0.3).astype(np.uint8))
    found, share = (
        ms.effective_properties(labels, elastic=TWO, conductivity={0: 1, 1: 10}).to_json(),
        labels.fractions[1],
    )
    lower, upper = (np.array(found["stiffness_bounds"][f"hashin_shtrikman_{side}"]) for side in ("lower", "upper"))
    bulk, shear = 1 / 1.2, 1 / 2.6
    assert lower[:3, :3].mean() == pytest.approx(
        bulk + share / (1 / (9 * bulk) + 3 * (1 - share) / (3 * bulk + 4 * shear))
    )
    slack = 6 * (1 - share) * (bulk + 2 * shear) / (5 * shear * (3 * bulk + 4 * shear))
    assert lower[3, 3] == pytest.approx(shear + share / (1 / (9 * shear) + slack))
    assert np.linalg.eigvalsh([upper - found["stiffness_voigt"], found["stiffness_voigt"] - lower]).min() > 0
    assert found["conductivity_bounds"]["hashin_shtrikman_lower"][0][0] == pytest.approx(
        1 + share / (1 / 9 + (1 - share) / 3)
    )
    assert found["stiffness_estimate_errors"]["s2_summed"] < found["stiffness_estimate_errors"]["s2"]


@pytest.mark.parametrize("shape", [(61, 45), (15, 21, 17)])
def test_the_estimate_is_exact_to_the_second_order(shape):
    labels = noise(shape, 0, 3).repeat(3, axis=0)
    found = ms.effective_properties(
        labels, elastic={0: (1, 0.3), 1: (1.03, 0.3), 2: (1, 0.29)}, scheme="spectral"
    ).to_json()
    apart = np.linalg.norm(np.subtract(found["stiffness_voigt"], found["stiffness_bounds"]["voigt"]))
    assert np.linalg.norm(np.subtract(found["stiffness_estimates"]["s2"], found["stiffness_voigt"])) < 0.02 * apart


def test_a_supplied_s2_gives_the_estimate_of_a_picture_made_from_it():
    target = ms.load("formula:debye")
    found = ms.effective_properties(target, elastic=TWO).to_json()
    made = ms.effective_properties(ms.reconstruct(target, (96, 96), seed=1, cooling=0.6), elastic=TWO).to_json()
    assert found["stiffness_voigt"] is None
    assert found["stiffness_estimates"]["s2"] == pytest.approx(np.array(made["stiffness_estimates"]["s2"]), abs=0.08)
    solid = ms.effective_properties(target, conductivity={0: 1, 1: 2}, dimensions=3).to_json()
    assert solid["conductivity_estimates"]["s2"] == pytest.approx(np.eye(3) * (1.5 - 0.25 / 4.5), abs=1e-6)


def test_a_copper_crystal_has_its_moduli_along_any_axis():
    scan = ms.load("gallery:ebsd")
    for euler, known in (((0, 0, 0), 66.148), ((0, 45, 0), 129.809), ((0, 54.7356, 45), 191.121)):
        crystal = polycrystal(np.broadcast_to(np.radians(euler), (2, 2, 2, 3)), scan)
        found = ms.effective_properties(crystal, elastic=True).to_json()
        assert found["engineering_constants"]["E_z"] == pytest.approx(known, rel=1e-4)
    angles = random_angles((2, 3, 4)).astype(np.float32)
    matrices = [turned(COPPER, crystal_to_sample(one)) for one in angles.reshape(-1, 3)]
    known = by_gauss_points(np.arange(24).reshape(2, 3, 4), matrices, [1, 1, 1])
    assert stiffness(polycrystal(angles, scan), True) == pytest.approx(known, abs=1e-3)


def test_random_copper_has_its_averages():
    """The icosahedron's 60 rotations average a fourth-order tensor exactly."""
    from scipy.spatial.transform import Rotation

    angles = (Rotation.create_group("I") * Rotation.from_rotvec([0.1, 0.2, 0.3])).as_euler("ZXZ") % (2 * np.pi)
    grains = angles[noise((10, 6, 8), 0, 60)].repeat(3, 0).repeat(3, 1).repeat(3, 2)
    found = ms.effective_properties(polycrystal(grains, ms.load("gallery:ebsd")), elastic=True).to_json()
    shears = {name: matrix[3][3] for name, matrix in found["stiffness_bounds"].items()}
    assert [shears[name] for name in ("voigt", "reuss", "hill")] == pytest.approx([54.560, 39.801, 47.181], rel=1e-4)
    solved = np.array(found["stiffness_voigt"])
    shear = (np.trace(solved[:3, :3]) - np.triu(solved[:3, :3], 1).sum() + 3 * np.trace(solved[3:, 3:])) / 15
    assert solved[:3, :3].mean() == pytest.approx(136.933, rel=1e-4)
    assert shears["hashin_shtrikman_lower"] < 48.024 < shear < shears["hashin_shtrikman_upper"]


def test_what_does_not_hang_together_carries_nothing():
    strips = (np.indices((12, 10))[0] < 6).astype(np.uint8)
    with pytest.warns(UserWarning, match="carries no load in some direction"):
        found = ms.effective_properties(strips, elastic={0: "empty", 1: (2, 0.25)}, plane="stress")
    assert found.to_json()["engineering_constants"] == {"E_x": pytest.approx(1), "E_y": 0, "G_xy": 0, "nu_xy": None}
    assert not conductivity(np.eye(8, dtype=np.uint8), {0: 0, 1: 1}).any()


def test_units_and_contrast_do_not_cost_accuracy():
    layers = volume((np.indices((40, 32, 32))[0] % 8 < 4).astype(np.uint8))
    assert stiffness(layers, {0: (1e20, 0.3), 1: (1e21, 0.3)})[2, 2] == pytest.approx(2.447552e20, rel=1e-5)
    assert conductivity(layers, {0: 1e-15, 1: 1e-7})[2, 2] == pytest.approx(2e-15, rel=1e-4, abs=0)


def test_a_slanted_material_leans_the_other_way_in_a_mirror():
    slanted = np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]])
    picture = np.eye(32, dtype=np.uint8)
    found = conductivity(picture, {0: slanted, 1: slanted}, mirror=True)
    # A chessboard of two crystals that are quarter turns of each other has the root of their determinant (Dykhne).
    assert found == pytest.approx(np.sqrt(3) * np.eye(2), abs=0.01)


def test_mirroring_lets_a_slanted_channel_conduct():
    rows, columns = np.indices((24, 24))
    channel = (abs(rows - 4 - columns / 2) < 3).astype(np.uint8)
    with pytest.warns(UserWarning, match="`mirror`"):
        assert conductivity(channel, {0: 0, 1: 1})[0, 0] == 0
    known = ms.effective_properties(channel, transport=1).to_json()["effective_diffusivity"]["x"]
    assert conductivity(channel, {0: 0, 1: 1}, mirror=True)[0, 0] == pytest.approx(known, rel=1e-5)


def test_the_thread_count_changes_nothing():
    labels = volume((field((45, 50, 47), 2) > 0).astype(np.uint8))
    wanted = {"elastic": TWO, "conductivity": {0: 1, 1: 5}, "transport": 1}
    one, many = (
        ms.effective_properties(labels, threads=threads, **wanted).to_json() | {"seconds": 0} for threads in (1, None)
    )
    assert one == many


@pytest.mark.parametrize("scheme", ["automatic", "elements", "spectral"])
@pytest.mark.parametrize("shape", [(20, 27), (8, 9, 10)])
def test_local_fields_average_to_the_tensor(scheme, shape):
    labels, wanted = noise(shape, 4), {"elastic": TWO, "conductivity": {0: 1, 1: 4}, "scheme": scheme}
    found, fields = ms.effective_properties(labels, **wanted), ms.local_fields(labels, load="y", **wanted)
    assert fields["flux"].reshape(-1, 3).mean(axis=0, dtype=float)[: len(shape)] == pytest.approx(
        found.conductivity[1], abs=1e-5
    )
    sheared = ms.local_fields(labels, elastic=TWO, scheme=scheme, load="xy")
    means = [sheared[name].mean() for name in ("strain_xy", "stress_xx", "stress_xy")]
    assert means == pytest.approx([0.5, *found.stiffness_voigt[[0, -1], -1]], abs=1e-5)


def test_a_hole_triples_the_stress_without_ringing():
    plate = (np.hypot(*(np.indices((400, 400)) - 199.5)) > 20).astype(np.uint8)
    stress = ms.local_fields(plate, elastic={0: "empty", 1: (1, 0)}, plane="stress")["stress_xx"]
    assert np.isnan(stress[200, 200])
    radii = np.arange(222, 260) - 199.5
    assert stress[222:260, 200] == pytest.approx(1 + 0.5 * (20 / radii) ** 2 + 1.5 * (20 / radii) ** 4, rel=0.04)
    assert (np.diff(stress[220:260, 200]) < 0).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"elastic": {0: (1, 0.3), 1: (-1, 0.3)}}, "Young's modulus of Glass .label 1. is -1"),
        ({"elastic": {0: (1, 0.5), 1: (1, 0.3)}}, "Poisson's ratio of Resin"),
        ({"elastic": {0: (1, -1), 1: (1, 0.3)}}, "Poisson's ratio of Resin"),
        ({"elastic": {0: (1, 0.3), 1: (1, 2, 1)}}, "Glass .* not positive definite"),
        ({"elastic": {0: (1, 0.3), 1: np.eye(3)}}, "phase 1 are no symmetric 6×6"),
        ({"elastic": {"Resin": (1, 0.3)}}, "Glass .* has no stiffness"),
        ({"elastic": {0: "nan:0", 1: "steel"}}, "stiffness of Resin"),
        ({"elastic": {0: "steel", "Resin": "glass", 1: "glass"}}, "twice"),
        ({"elastic": "empty"}, "Every phase"),
        ({"conductivity": {0: 1, 1: -2}}, "conductivity of Glass"),
        ({"conductivity": {0: 1, 1: [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}}, "Glass .* not positive definite"),
        ({"conductivity": {0: 1, 1: 1, 7: 1}}, "no phase '7'; its labels are 0, 1"),
        ({"elastic": TWO, "iterations": 2}, "did not converge"),
        ({"transport": 0, "along": "z"}, "has no z"),
        ({"plastic": "aluminium"}, "needs orientations"),
        ({"elastic": TWO, "plain": "stress"}, "no option `plain`; did you mean `plane`"),
        ({}, "No property"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ms.MicroStudioError, match=cause):
        ms.effective_properties(ms.load(noise((12, 12), 0), phase_names=["Resin", "Glass"]), **arguments)


def test_an_unknown_crystal_is_never_taken_for_copper():
    with pytest.raises(ms.MicroStudioError, match=r"Tungsten .label 1. has no stiffness"):
        stiffness(ms.load("gallery:ebsd", crop=(0, 0, 8, 8), phase_names=["Tungsten"]), True)
