"""ECOCLIMAP's vegetation in ``build``, ``compare``, ``plot`` and ``diagnose``."""

import json

import numpy as np
import pytest

from clim923 import InputError, build, compare, diagnose, open_clim, open_pgd
from pgd.aggregation import land_cover
from pgd.layout import make_domain
from tests.pgd.ecoclimap.made_tables import (
    CROP,
    CROP_LAI,
    FOREST,
    GARDEN,
    GLACIER,
    SUBURB,
    write_pgd,
    write_tables,
)
from tests.pgd.ecoclimap.test_against_surfex import unpacked

DOMAIN = make_domain((45.5, 16), (12, 10), 5000)
COLUMNS = [{2: 1}] + [{FOREST: 1}] * 3 + [{CROP: 1}] * 6 + [{CROP: 0.75, 2: 0.25}, {SUBURB: 1}]
PARTLY_WATER = 124  # a cover of wetlands, of which a fifth is open water
QUICK = {"months": [1, 7], "steps": [1, 2, 3, 4], "threads": 1}
LAI = CROP_LAI[[1, 19]]
COVER = 1 - np.exp(-0.6 * LAI)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    pgd, tables = write_pgd(folder / "PGD.fa", DOMAIN, COLUMNS), write_tables(folder / "tables")
    build(
        None, folder / "clim", pgd=pgd, ecoclimap=tables, settings={"roughness.factor": 0.5}, **QUICK
    ).close()
    return folder


def direct_map(path, codes, east):
    """A map in SURFEX's format from 15°E, with one column of pixels for each code."""
    np.tile(np.array(codes, ">i2"), (100, 1)).tofile(path)
    header = (
        f"map\nnodata: 0\nnorth: 46.5\nsouth: 44.5\nwest: 15\neast: {east}\nrows: 100\ncols: {len(codes)}\n"
    )
    path.with_suffix(".hdr").write_text(header + "recordtype: integer 16\n")
    return path


def test_a_build_takes_surfex_s_values_and_does_not_divide_the_leaf_area(files):
    row, surfex = open_clim(files / "clim").isel(y=4), open_pgd(files / "PGD.fa", files / "tables")
    for name, column, expected in [
        ("lai", 5, LAI),
        ("lai", 10, LAI),
        ("vegetation", 5, COVER),
        ("vegetation", 10, 0.75 * COVER),
        ("vegetation", 11, 0.95 * GARDEN),
        ("vegetation_max", 5, 1 - np.exp(-0.6 * CROP_LAI[34])),
        ("z0_vegetation", 5, surfex["Z0VEG"][[0, 6], 4, 5]),
        ("z0_vegetation", 11, GARDEN * 0.065 + (1 - GARDEN) * 2.5),
        ("stomatal_resistance", 2, 150),
        ("vegetation_albedo", 2, 0.1),
        ("soil_depth_max", 2, 3),
        ("surface_type", [0, 2, 5], [5, 4, 3]),
    ]:
        np.testing.assert_allclose(row[name].isel(x=column), expected, rtol=1e-5, err_msg=name)
    record = json.loads((files / "clim/provenance.json").read_text(encoding="utf-8"))
    assert "ECOCLIMAP" in record["inputs"]["lai"] and "covers_param.bin" in str(record["files"])


def test_a_source_of_the_user_goes_before_the_covers(files):
    row = build(pgd=files / "PGD.fa", ecoclimap=files / "tables", sources={"lai": 2}, **QUICK).isel(y=4, x=5)
    np.testing.assert_allclose([row["lai"], row["vegetation"]], [[2, 2], COVER])


def test_a_map_gives_the_same_and_the_next_source_serves_beyond_it(files, tmp_path):
    west = direct_map(tmp_path / "ECOCLIMAP_I.dir", [CROP] * 50, east=16)
    sources = {"land_cover": [west, {"value": 5, "legend": "igbp"}]}
    row = build(like=files / "PGD.fa", sources=sources, ecoclimap=files / "tables", **QUICK).isel(y=4)
    np.testing.assert_allclose([row["lai"][:, 1], row["vegetation"][:, 1]], [LAI, COVER])
    assert row["surface_type"][[1, 10]].values.tolist() == [3, 4]


def test_compare_explains_the_gardens_and_albedos_of_one_build_from_a_map(files, tmp_path):
    covers = direct_map(tmp_path / "ECOCLIMAP_I.dir", [CROP, CROP, SUBURB] * 40, east=17)
    options = {"sources": {"land_cover": covers}, "ecoclimap": files / "tables", "surfex": "alaro"}
    build(None, tmp_path / "both", like=files / "PGD.fa", **options, **QUICK).close()
    result = compare(tmp_path / "both/clim.nc", tmp_path / "both/PGD.fa", ecoclimap=files / "tables")
    assert result["field"].values[result["differs"]].tolist() == []
    assert "LGARDEN" in result["rule"].sel(field="lai").item()


def test_one_count_of_the_map_serves_the_coast_the_vegetation_and_the_pgd_file(files, tmp_path, monkeypatch):
    counted, count = [], land_cover.class_shares
    monkeypatch.setattr(land_cover, "class_shares", lambda *given: counted.append(given[3]) or count(*given))
    covers = direct_map(tmp_path / "ECOCLIMAP_I.dir", [CROP, CROP, SUBURB] * 40, east=17)
    options = {"sources": {"land_cover": covers}, "ecoclimap": files / "tables", "surfex": "alaro"}
    build(None, tmp_path / "both", like=files / "PGD.fa", **options, **QUICK).close()
    assert sum("ECOCLIMAP_I" in origin for origin in counted) == 1


def test_a_pgd_file_with_another_coast_than_the_map_s_keeps_the_tables_leaf_area(files, tmp_path):
    sources = {"land_cover": direct_map(tmp_path / "ECOCLIMAP_I.dir", [CROP] * 100, 17), "land_fraction": 1}
    options = {"sources": sources, "ecoclimap": files / "tables", "surfex": "alaro"}
    build(None, tmp_path / "both", like=files / "PGD.fa", **options, **QUICK).close()
    leaf_area = open_pgd(tmp_path / "both/PGD.fa")["LAI"].sel(month=[1, 7])
    np.testing.assert_allclose(leaf_area[:, 4, 5], LAI, rtol=2e-3)


def test_a_namelist_s_switches_leave_one_coast_and_nothing_to_update(files, tmp_path, caplog):
    namelist = tmp_path / "OPTIONS.nam"
    namelist.write_text(
        "&NAM_ISBA NPATCH=1 /\n&NAM_PGD_ARRANGE_COVER LWATER_TO_NATURE=T, LTOWN_TO_ROCK=T /\n",
        encoding="utf-8",
    )
    covers = direct_map(tmp_path / "ECOCLIMAP_I.dir", [SUBURB, SUBURB, PARTLY_WATER] * 40, east=17)
    options = {"sources": {"land_cover": covers}, "surfex": namelist, "steps": [1], "threads": 1}
    build(None, tmp_path / "both", like=files / "PGD.fa", **options).close()
    result = compare(tmp_path / "both/clim.nc", tmp_path / "both/PGD.fa")
    assert result["field"].values[result["differs"]].tolist() == []
    assert "LWATER_TO_NATURE" in caplog.text


@pytest.mark.parametrize(("kelvin", "surface_type"), [(270, 2), (295, 3)])
def test_permanent_snow_is_an_ice_cap_only_in_a_cold_climate(files, tmp_path, kelvin, surface_type):
    pgd = write_pgd(tmp_path / "PGD.fa", DOMAIN, [{GLACIER: 1}] * 12)
    clim = build(pgd=pgd, ecoclimap=files / "tables", sources={"surface_temperature": kelvin}, steps=[1, 2])
    assert (clim["surface_type"] == surface_type).all()


def test_tables_without_covers_are_refused(files, tmp_path):
    second = direct_map(tmp_path / "ecoclimap_sg.dir", [CROP] * 100, east=17)
    for options, said in [
        ({"ecoclimap": files / "tables"}, "no covers to apply them to"),
        ({"reprod_oper": True}, "Add --ecoclimap"),
        ({"ecoclimap": files / "tables", "sources": {"land_cover": second}}, "map of ECOCLIMAP-SG"),
    ]:
        with pytest.raises(InputError, match=said):
            build(like=files / "PGD.fa", **options, **QUICK)
    with pytest.raises(InputError, match="covers of a PGD file"):
        compare(files / "clim", files / "clim", ecoclimap=files / "tables")


def test_clim_files_agree_with_the_vegetation_that_they_were_built_from(files):
    result = compare(files / "clim", files / "clim/PGD.fa", ecoclimap=files / "tables")
    assert {"vegetation", "lai", "z0_vegetation", "z0", "albedo", "soil_depth"} <= {*result["field"].values}
    assert result["field"].values[result["differs"]].tolist() == []


def test_plot_names_the_option_that_it_needs(cli, files, tmp_path):
    arguments = ["plot", files / "PGD.fa", "LAI", "--month", 7, "--no-borders", "-o", tmp_path / "lai.png"]
    assert "Add --ecoclimap" in cli(*arguments).err
    assert cli(*arguments, "--ecoclimap", files / "tables").code == 0


def test_diagnose_takes_the_month_s_roughness(files):
    state = {"z_l": 10, "p_s": 1e5, "t_l": 280, "t_s": 278, "rh_l": 0.7, "wind_l": 3, "month": 7}
    found = diagnose(state, clim=files / "PGD.fa", ecoclimap=files / "tables", results=["z0", "z0h"])
    relief = 10 * np.exp(-1 / np.sqrt(2.5 * 0.04))
    np.testing.assert_allclose([found["z0"][4, 2], found["z0h"][4, 2]], [np.hypot(relief, 1.3), 0.13])


def test_a_file_of_ecoclimap_sg_needs_no_tables_but_seasons(reference, tmp_path, caplog):
    pgd = unpacked(reference / "surfex/complete/arome/PGD.fa.xz", tmp_path)
    clim, surfex = build(pgd=pgd, **QUICK | {"months": [7]}).squeeze(), open_pgd(pgd)
    green = clim["vegetation"].values > 0
    assert green.sum() > 300 and "Make sure that it lies in month 7" in caplog.text
    np.testing.assert_allclose(clim["lai"].values[green], surfex["LAI"].values[green])
    build(pgd=pgd, dry_run=True)
    assert "is left out" in caplog.text
    with pytest.raises(InputError, match="one date only"):
        build(pgd=pgd, ecoclimap=tmp_path, dry_run=True)
