"""Counting by runs must give what looking at every pixel gives."""

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio.transform import from_origin

from pgd.aggregation import blocks
from pgd.aggregation.cells import area_weights, locate
from pgd.aggregation.class_runs import count_runs
from pgd.aggregation.class_shares import class_shares
from pgd.aggregation.coast import Said, WaterMap, _look_up
from pgd.aggregation.workers import Workers
from pgd.layout import make_domain
from pgd.sources.lattice import Window, domain_box
from pgd.sources.opening import open_layers
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

DOMAINS = [
    make_domain((46, 13), (12, 10), 5000),
    make_domain((-35, 179.9), (12, 10), 5000),
    make_domain((2, 30), (12, 10), 5000),
    make_domain((89.9, 0), (12, 10), 5000),  # Here a row of pixels is a circle.
]
STEP = 1 / 400  # degrees


def patches(shape, classes, length, seed=0):
    """Random codes, in runs of ``length`` pixels on average."""
    random = np.random.default_rng(seed)
    run = np.cumsum(random.random(shape) < 1 / length).reshape(shape)
    return random.choice(classes, run.max() + 1)[run]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(DOMAINS),
    st.sampled_from([np.uint8, np.uint16]),
    st.sampled_from([1, 3, 70]),
    st.sampled_from([1, 5, 200]),
    st.integers(1, 700),
)
def test_runs_give_the_areas_of_single_pixels(domain, dtype, classes, length, columns):
    box = domain_box(domain)
    lat, lon = np.linspace(box.north, box.south, 90), np.linspace(box.west, box.east, columns + 2)[1:-1]
    choice = np.linspace(0, np.iinfo(dtype).max, classes).astype(dtype)
    codes = patches((lat.size, lon.size), choice, length, seed=columns)
    found, (window, sums) = count_runs(codes, domain, lat, lon)
    cells = locate(domain, lat, lon)
    inside, area = cells.flat >= 0, np.broadcast_to(area_weights(lat)[:, None], codes.shape)
    assert window == cells.window
    assert sorted(found) == sorted(set(codes[inside]))
    for code, total in zip(found, sums.T, strict=True):
        own = inside & (codes == code)
        expected = np.bincount(cells.flat[own], area[own], window.size)
        np.testing.assert_allclose(total, expected, rtol=0, atol=1e-10 * own.sum())


def layer(folder, codes, dtype, rows, columns):
    """The codes around the first domain, as files that are cut at these rows and columns."""
    folder.mkdir()
    for top, bottom in zip(rows, [*rows[1:], codes.shape[0]], strict=True):
        for left, right in zip(columns, [*columns[1:], codes.shape[1]], strict=True):
            profile = {"height": bottom - top, "width": right - left, "count": 1, "dtype": dtype, "nodata": 0}
            corner = from_origin(12.5 + left * STEP, 46.4 - top * STEP, STEP, STEP)
            path = folder / f"{top}_{left}.tif"
            with rasterio.open(path, "w", crs="EPSG:4326", transform=corner, **profile) as file:
                file.write(codes[top:bottom, left:right].astype(dtype), 1)
    return open_layers([SourceSpec(path=str(folder / "*.tif"))], Quantity("land_cover"), DOMAINS[0])[0]


@pytest.fixture
def forms(tmp_path, monkeypatch):
    """A map with voids that ends inside the domain: its codes, and the same in three forms."""
    monkeypatch.setattr(blocks, "BLOCK_PIXELS", 64**2)
    codes = patches((300, 310), [0, 10, 80, 255], 9)
    return codes, [
        layer(tmp_path / "whole", codes, "uint8", [0], [0]),
        layer(tmp_path / "cut", codes, "uint8", [0, 131], [0, 77, 203]),
        layer(tmp_path / "floats", codes, "float32", [0], [0, 150]),
    ]


def test_shares_do_not_depend_on_the_form_of_the_files_or_on_threads(forms):
    first, *others = (class_shares(each, DOMAINS[0], Workers(k), "") for k, each in enumerate(forms[1], 1))
    assert list(first) == [10, 80, 255]
    codes, (whole, *_) = forms
    cells = locate(DOMAINS[0], *whole.lattice.centres(Window(0, 300, 0, 310)))
    in_first_cell = codes[cells.flat == 0]
    assert first[80][0, 0] == pytest.approx((in_first_cell == 80).mean(), rel=1e-3)  # by count, not by area
    assert not sum(first.values())[:, -1].any()
    for other in others:
        np.testing.assert_equal(other, first)


def test_blocks_begin_at_the_corners_of_the_files(forms):
    cut = blocks.file_blocks(forms[1][1], Window(70, 200, -10, 220))
    assert sorted({block.top for block in cut}) == [70, 128, 131, 195]
    assert sorted({block.left for block in cut}) == [-10, 0, 64, 77, 141, 203]
    assert sum(block.size for block in cut) == 130 * 230


def test_the_coast_finds_the_maps_pixel_under_each_low_height(forms):
    codes, layers = forms
    rows, columns = np.arange(1, 300, 3), np.arange(2, 310, 5)
    heights = patches((rows.size, columns.size), np.float32([5, 5, 5, 5, 0, np.nan]), 40)
    said, low = np.zeros(81, np.uint8), ~(heights > 0)
    said[[10, 80]] = Said.LAND, Said.WATER
    expected = np.select([codes == 10, codes == 80], [Said.LAND, Said.WATER])[rows][:, columns]
    for each in layers:
        lat, lon = each.lattice.centres(Window(0, 300, 0, 310))
        found = _look_up(each, lat[rows], lon[columns], heights, WaterMap(each, said).said)
        np.testing.assert_array_equal(found[low], expected[low])
