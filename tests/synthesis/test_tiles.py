"""Tiles, made one after another in this process."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import microstudio as ms
from microstudio.core import memory
from microstudio.synthesis.tiles.choice import NeedsStore
from microstudio.synthesis.tiles.grid import TileGrid
from microstudio.synthesis.tiles.growing import Neighbours, Tiles
from tests.materials import field
from tests.runs import request_for

# A small volume has few borders, which must cross many features to say anything.
FINE = (field((128, 128), 1.5) > 0.3).astype(np.uint8)


def tiled(exemplar, shape, tile_size, periodic=False, **options):
    request = request_for(exemplar, shape, periodic=periodic, tile_size=tile_size, **options)
    grid, data = TileGrid.covering(shape, tile_size, periodic), request.exemplar.data
    values, margins = np.zeros(shape + data.shape[len(request.exemplar.shape) :], data.dtype), {}
    for index in grid.in_order():
        values[grid.box(index)], margins[index], _ = Tiles(request, grid).make(
            index, Neighbours(values.__getitem__, margins.__getitem__)
        )
    return values, grid


def border_steps(values, grid):
    """The change from pixel to pixel across the tiles' borders, over that elsewhere."""
    across, elsewhere = [], []
    for axis, edges in enumerate(grid.edges):
        steps = abs(values - np.roll(values, 1, axis).astype(float)).mean(
            tuple(k for k in range(values.ndim) if k != axis)
        )
        across += steps[list(edges[not grid.periodic : -1])].tolist()
        elsewhere += np.delete(steps, edges[:-1]).tolist()
    return np.mean(across) / np.mean(elsewhere)


@given(st.lists(st.integers(64, 700), min_size=2, max_size=3), st.integers(64, 300), st.booleans())
def test_tiles_cover_once_share_no_chunk_and_follow_their_neighbours(shape, side, periodic):
    grid, seen = TileGrid.covering(tuple(shape), side, periodic), set()
    for index in grid.in_order():
        assert index not in seen
        assert seen >= set(grid.continued(index).values())
        seen.add(index)
    assert len(seen) == np.prod(grid.counts)
    for edges, length in zip(grid.edges, shape, strict=True):
        assert (edges[0], edges[-1], min(np.diff(edges)) > 0) == (0, length, True)
        assert not any(edge % grid.chunk for edge in edges[:-1])


@pytest.mark.parametrize(
    ("sample", "shape", "side", "periodic"),
    [
        ("sandstone", (768, 768), 256, False),
        ("sandstone", (512, 512), 256, True),
        ("lamellae", (256, 384), 128, False),
        ("fine", (64, 128, 128), 64, False),
        ("grains", (96, 192, 192), 96, True),
    ],
)
def test_borders_do_not_show(sample, shape, side, periodic):
    values, grid = tiled(FINE if sample == "fine" else f"gallery:{sample}", shape, side, periodic)
    assert border_steps(values, grid) == pytest.approx(1, abs=0.25)
    first, third = (values[grid.box((0,) * (len(shape) - 1) + (k,))] for k in (0, grid.counts[-1] - 1))
    assert abs(np.corrcoef(first.ravel(), third.ravel())[0, 1]) < 0.15


def test_tiles_follow_a_field():
    ramp = np.linspace(0.3, 0.5, 384)[None]
    values, grid = tiled("gallery:electrode", (768, 384), 128, fraction=ramp, phase=0)
    assert (values == 0).reshape(768, 3, 128).mean(axis=(0, 2)) == pytest.approx(ramp.reshape(3, -1).mean(1), abs=0.03)
    assert border_steps(values, grid) == pytest.approx(1, abs=0.3)


def test_what_outgrows_memory_is_tiled_or_sent_to_a_store(monkeypatch):
    monkeypatch.setattr(memory.psutil, "virtual_memory", lambda: type("Memory", (), {"available": 10**9}))

    def side(shape, method=None):
        return request_for("gallery:sandstone", shape, method).sampling.tile_size

    assert (side((2000, 2000)), side((8000, 8000))) == (None, 1024)
    with pytest.raises(NeedsStore, match=r"\.zarr"):
        side((2000, 2000, 2000))
    with pytest.raises(ms.MicroStudioError, match="smaller size"):
        side((8000, 8000), "pyramid")
