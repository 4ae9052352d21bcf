import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from tests.benchmarks.transport import diffusivity
from tests.materials import field, real_file
from tests.properties.oracles import sphere


def tortuosity(pores, **options):
    return ms.effective_properties(pores, transport=1, **options).tortuosity


def test_an_open_box_and_straight_channels_give_exactly_one():
    assert tortuosity(np.ones((9, 14, 11), np.uint8)) == {"x": 1, "y": 1, "z": 1}
    channels = np.zeros((75, 140, 75), np.uint8)
    channels[3::7, :, 2::5] = channels[4::7, :, 2::5] = 1
    assert tortuosity(ms.load(channels, pixel_size=0.3, slice_spacing=0.7)) == {"x": None, "y": 1, "z": None}


def test_a_wall_a_dead_end_and_a_corner_give_no_path():
    walled, dead_end = np.ones((12, 12, 12), np.uint8), np.zeros((12, 12, 12), np.uint8)
    walled[6], dead_end[:-1, 4:6, 4:6] = 0, 1
    assert tortuosity(walled) == {"x": 1, "y": 1, "z": None}
    assert tortuosity(dead_end) == {"x": None, "y": None, "z": None}
    assert tortuosity(np.eye(9, dtype=np.uint8)) == {"x": None, "y": None}


def test_a_winding_path_gives_the_square_of_its_length():
    path = np.zeros((161, 201), np.uint8)
    path[1:-1:2, 1:-1] = path[0:-1:4, 1] = path[2::4, -2] = path[-1, 1] = 1
    assert tortuosity(path, along="y") == {"y": pytest.approx((path.sum() / 161) ** 2)}


def test_around_a_sphere():
    found = ms.effective_properties(sphere(), transport=0, along="z").to_json()
    assert (found["tortuosity"]["z"], found["effective_diffusivity"]["z"]) == pytest.approx(
        (1.122733, 0.694107), rel=1e-6
    )


def test_berea():
    found = ms.effective_properties(real_file("volumes/berea_200.npz"), transport=True, along="z").to_json()
    assert (found["tortuosity"]["z"], found["formation_factor"]["z"]) == pytest.approx((5.3077, 26.71), rel=1e-4)
    assert found["connected"]["z"] * found["porosity"] == pytest.approx(0.197743, rel=1e-5)


@given(st.integers(0, 10**6), st.lists(st.integers(5, 34), min_size=3, max_size=3), st.floats(-1, 0.6))
def test_any_pores_agree_with_an_independent_solver(seed, shape, level):
    pores = field(shape, 1, seed) > level
    pores[0, 0, 0] = True
    found = ms.effective_properties(pores, transport=1, along="x").to_json()["effective_diffusivity"]["x"]
    assert (found or 0) == pytest.approx(diffusivity(pores, 2), rel=1e-3)


def test_unequal_sides_agree_with_conduction_through_the_mirrored_volume():
    pores = ms.load((field((20, 30, 28), 1.5) > -0.2).astype(np.uint8), pixel_size=1, slice_spacing=5)
    found = ms.effective_properties(pores, transport=1, conductivity={0: 0, 1: 1}, mirror=True)
    assert list(found.to_json()["effective_diffusivity"].values()) == pytest.approx(
        found.conductivity.diagonal(), rel=1e-4
    )


def test_every_layer_passes_the_same_flux():
    pores = (field((20, 30, 28), 1.5) > -0.2).astype(np.uint8)
    fields, found = ms.local_fields(pores, transport=1, load="y"), ms.effective_properties(pores, transport=1)
    layers = np.nan_to_num(fields["diffusive_flux"][..., 1]).mean(axis=(0, 2))
    assert layers == pytest.approx(pores.mean() / found.tortuosity["y"], rel=1e-3)
    assert np.isnan(fields["concentration"][pores == 0]).all()


def test_an_unconverged_solve_is_no_result():
    with pytest.raises(ms.MicroStudioError, match="Transport along x did not converge"):
        tortuosity((field((40, 40, 40), 1.5) > 0).astype(np.uint8), iterations=1)
