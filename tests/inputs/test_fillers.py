"""No value that only fills an array reaches a field: with poison in its place, every output is the same."""

import numpy as np
import pytest
import xarray as xr

import clim923
from clim923.inputs.catalogue import INPUTS
from clim923.inputs.precedence import Inputs
from clim923.pipeline import step_calls
from pgd.aggregation.source import Source
from tests.inputs.rasters.making import raster

BOTHNIA = {"centre": (64.6, 22.5), "size": (22, 18), "dx": 14_000}
POISONS = [777.7, -777.7]


def poison_fillers(monkeypatch, poison):
    """Poison a source where it is unknown or not wanted, and an input where the catalogue says it is idle."""
    where_known, values, get = Source.where_known, Source.values, Inputs.get

    def poisoned_where_known(self, *arguments, **options):
        found, known = where_known(self, *arguments, **options)
        return np.where(known > 0, found, poison), known

    def poisoned_values(self, month, wanted, *arguments, **options):
        return np.where(wanted, values(self, month, wanted, *arguments, **options), poison)

    def poisoned_get(self, run, names, fields, month=None):
        inputs = get(self, run, names, fields, month)
        for name in inputs.keys() - self.from_e923:
            if INPUTS[name].over != "everywhere":
                matters = (fields["land_sea_mask"] > 0) == (INPUTS[name].over == "land")
                inputs[name] = np.where(matters, inputs[name], poison)
        return inputs

    monkeypatch.setattr(Source, "where_known", poisoned_where_known)
    monkeypatch.setattr(Source, "values", poisoned_values)
    monkeypatch.setattr(Inputs, "get", poisoned_get)
    monkeypatch.setattr(step_calls, "_UNUSED", poison)


def assert_free_of_fillers(monkeypatch, make):
    clean = make()
    for poison in POISONS:
        with monkeypatch.context() as patch, np.errstate(all="ignore"):
            poison_fillers(patch, poison)
            poisoned = make()
        assert [name for name in clean if not clean[name].equals(poisoned[name])] == []


@pytest.fixture(scope="module")
def patchy(tmp_path_factory):
    """Sources with gaps over land and sea alike."""
    folder = tmp_path_factory.mktemp("patchy")
    usual = {"sst": 272.0, "sea_ice": 0.6, "clay": 25, "lai": 2, "vegetation": 0.5, "snow": 30}
    usual |= {"surface_temperature": 275.0, "dew_point": 272.0, "bare_albedo": 0.2, "urban_fraction": 0.1}

    def with_gaps(value):
        return lambda lat, lon: np.where(
            np.sin(5 * lat) * np.sin(2 * lon) > 0.3, np.nan, value + 0.1 * np.sin(lon)
        )

    return {n: raster(folder / f"{n}.tif", with_gaps(v), (61, 68, 15, 30), 0.1) for n, v in usual.items()}


@pytest.mark.parametrize("own", [False, True])
def test_no_filler_reaches_a_clim_field(monkeypatch, patchy, own):
    assert_free_of_fillers(
        monkeypatch, lambda: clim923.build(**BOTHNIA, months=[2, 8], sources=patchy if own else {})
    )


def test_no_filler_reaches_a_pgd_field_or_a_build_on_it(monkeypatch, patchy, tmp_path):
    def make():
        sources = {name: patchy[name] for name in ("clay", "urban_fraction")}
        pgd = clim923.make_pgd(None, tmp_path / "PGD.nc", **BOTHNIA, sources=sources, overwrite=True)
        clim = clim923.build(pgd=tmp_path / "PGD.nc", months=[2])
        return xr.merge(
            [clim, pgd.rename({name: f"pgd_{name}" for name in pgd})], compat="override", join="override"
        )

    assert_free_of_fillers(monkeypatch, make)


@pytest.mark.parametrize("with_cover", [False, True])
def test_no_filler_reaches_a_field_from_e923s_files(monkeypatch, adriatic, inputs, with_cover):
    """A land cover's plants follow the temperatures of step 3, so that step must not be skipped then."""
    sources = {"land_cover": {"value": 4, "legend": "igbp"}} if with_cover else {}
    namelists = sorted(adriatic.glob("fort.4_?"))
    assert_free_of_fillers(
        monkeypatch, lambda: clim923.build(namelists, e923_data=inputs, months=[7], sources=sources)
    )
