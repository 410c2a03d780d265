import dataclasses

import f90nml
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clim923
from clim923.physiography.options_namelist import read_options

PLACE = {"centre": (46.2447006205889, 17.0000000000911), "size": (139, 124), "dx": 20678.8282010141}
PROJECTIONS = {
    "lambert": {"reference": (46.24470064, 17.0)},
    "southern lambert": {"centre": (-33.123456789012345, 179.99999999999997)},
    "mercator": {"reference": (0.0, 1e-7)},
    "polar": {"reference": (90.0, -40.000000000001)},
    "southern polar": {"centre": (-80.1, 3.3), "reference": (-90.0, 0.0)},
    "tilted": {"settings": {"domain.tilt": 25.123456789012345}},
    "latlon": {"dx": 0.1 / 3, "settings": {"domain.latlon": True}},
    "own zones": {
        "settings": {"domain.truncation": [40, 30], "domain.coupling": [5, 6], "domain.dy": 2e4 / 3}
    },
}
BOX = ("--bounds", 45.3, 13.3, 46.1, 14.6, "--dx", "2.3km")


@pytest.mark.parametrize("keys", PROJECTIONS.values(), ids=PROJECTIONS)
def test_a_domain_comes_back_from_its_namelists_with_every_digit(keys, tmp_path):
    grid = clim923.domain(None, path := tmp_path / "groups.nam", **(PLACE | keys)).grid
    assert clim923.domain(path).grid == grid

    groups = f90nml.read(path)
    target, geometry = groups["namfpd"], groups["nemgeo"]
    assert (target["rlatc"], target["rlonc"]) == (grid.centre_lat, grid.centre_lon)
    assert (target["rdelx"], target["rdely"]) == (grid.dx, grid.dy)
    assert (target["nlat"], target["nlon"]) == grid.extended_shape
    if grid.projection.name == "latlon":
        assert read_options(path).domain.same_cells(grid)
        return
    waves = groups["namfpg"]
    assert (target["nfpgux"], target["nfplux"]) == grid.shape
    assert (target["nfpbzonl"], target["nfpbzong"]) == grid.coupling
    assert (waves["nmfpmax"], waves["nfpmax"]) == grid.truncation
    assert (waves["fplat0"], waves["fplon0"]) == (geometry["elat0"], geometry["elon0"])
    assert waves.get("lfpmrt", False) == (grid.projection.name == "tilted_mercator")
    if grid.projection.name != "tilted_mercator":
        assert dataclasses.replace(read_options(path).domain, truncation=grid.truncation) == grid


@given(st.floats(-60, 60).filter(lambda lat: abs(lat) > 1), st.floats(-180, 180), st.floats(100, 30_000))
def test_no_number_loses_a_digit(lat, lon, dx):
    groups = f90nml.reads(clim923.domain(centre=(lat, lon), size=(49, 49), dx=dx).namelists())
    assert [groups["nemgeo"][key] for key in ("elatc", "elonc", "edelx")] == [lat, lon, dx]


def test_the_numbers_are_those_of_the_projection():
    preview = clim923.domain(centre=(90, 0), reference=(90, 0), size=(101, 101), dx="20km")
    colatitude = 2 * np.arctan(np.hypot(1e6, 1e6) / (2 * 6371229))
    assert preview.corners["south-east"] == pytest.approx((90 - np.degrees(colatitude), 45))
    assert preview.map_factor == pytest.approx((1, 2 / (1 + np.cos(colatitude))))
    assert "Extent: 2000 × 2000 km; 77.33°N to 90.00°N, all longitudes" in str(preview)


def test_a_slow_size_is_named_with_the_nearest_good_ones(cli):
    domain = ("domain", "--centre", 46, 14, "--size", 100, 109, "--dx", 2500)
    assert "nearest good sizes are 97 or 109 in x\n" in cli(*domain).out
    stated = cli(*domain, "--set", "domain.extension=11")
    assert "FFT: slow" in stated.out and "97 or 109 in x" in stated.err


def test_no_source_is_read_and_the_dry_run_agrees(cli, tmp_path):
    shown = cli("domain", *BOX, "--set", f"sources.orography='{tmp_path}/absent.tif'")
    assert (shown.code, shown.err) == (0, "")
    assert shown.out.splitlines()[:5] == cli("build", *BOX, "--dry-run").out.splitlines()[:5]


def test_bounds_work_in_settings_and_give_way_to_options(cli, tmp_path):
    path = tmp_path / "a.toml"
    assert cli("init", path, *BOX).code == 0
    assert cli("domain", path).out == cli("domain", *BOX).out
    assert clim923.domain(path, centre=(50, 5), size=(49, 49), dx=2500).grid.centre_lat == 50
    assert "both by --bounds and by --centre" in cli("domain", *BOX, "--centre", 50, 5).err
    assert "Add --dx" in cli("domain", *BOX[:5]).err
    assert cli("domain", *BOX[:6], "2,3km").code == 2


def test_the_suffix_chooses_the_map_and_the_same_map_has_the_same_bytes(cli, tmp_path):
    path = tmp_path / "map.svg"
    assert cli("domain", *BOX, "-o", path).code == 0
    first = path.read_bytes()
    assert b"<svg" in first and "--overwrite" in cli("domain", *BOX, "-o", path).err
    assert cli("domain", *BOX, "-o", path, "--overwrite").code == 0 and path.read_bytes() == first
    assert cli("domain", *BOX, "-o", tmp_path / "map.csv").code == 2


def test_the_map_has_the_zones_where_the_cells_are():
    ax = clim923.domain(centre=(46, 14), size=(49, 39), dx=5000).map().axes[0]
    whole, physical, central = (patch.get_path().get_extents() for patch in ax.patches)
    assert [tuple(zone.size) for zone in (whole, physical, central)] == [(60, 50), (49, 39), (33, 23)]
    assert tuple(whole.min) == tuple(physical.min) == tuple(central.min - 8)
