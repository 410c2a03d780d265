"""The providers' own lists, tiles, headers and tables, served from a mirror."""

import gzip
import lzma

import numpy as np
import pytest

import clim923
from pgd.datasets.wps_archives import Index
from tests.pgd.datasets import providers as made

QUICK = {"threads": 1, "settings": {"orography.fit": "none"}}


@pytest.fixture
def serve(mirror, site, tmp_path):
    """Serve only these files, each given by a path or by its bytes, with the packaged catalogue."""
    site.write_text("")

    def serve(files):
        paths = dict(files)
        for k, (address, content) in enumerate(files.items()):
            if isinstance(content, bytes):
                paths[address] = tmp_path / f"served-{k}"
                paths[address].write_bytes(content)
        mirror.find = paths.get

    return serve


@pytest.fixture
def real_lists(reference):
    folder = reference / "providers/metadata"
    return {
        f"copernicus-dem-{m}m.s3.amazonaws.com/tileList.txt": gzip.decompress(
            (folder / f"copernicus-{m}-tileList.txt.gz").read_bytes()
        )
        for m in (30, 90)
    }


def test_real_lists_give_the_tiles_of_large_domains(serve, real_lists):
    serve(real_lists)

    def megabytes(name, centre, count):
        return clim923.fetch(data=name, centre=centre, size=(count, count), dx=2500, dry_run=True).lacking

    assert 284 <= megabytes("copernicus-90", (47, 15), 600)["copernicus-90"] / 4e6 < 360  # with the margin
    assert megabytes("copernicus-90", (-40, -130), 600) == {}
    assert set(megabytes("copernicus-30", (40.5, 43), 20)) == {"copernicus-30", "copernicus-90"}


def test_real_worldcover_tile_by_windows(serve, reference, providers, mirror):
    tile = reference / "providers/passing/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif"
    grid = b'{"features": [{"properties": {"ll_tile": "N00E006"}}]}'
    serve({f"{made.WORLDCOVER}map/{tile.name}": tile, f"{made.WORLDCOVER}esa_worldcover_grid.geojson": grid})
    quick = {"threads": 1, "settings": {"orography.fit": "none", "roughness.method": "stdev"}}
    domain = {"centre": (0.3, 6.7), "size": (10, 10), "dx": 1000, "steps": "1", "orography": 100, **quick}
    named = clim923.build(data="worldcover", **domain)
    by_path = clim923.build(sources={"land_cover": {"path": tile, "legend": "worldcover"}}, **domain)
    assert named.urban_fraction.max() > 0.1 and mirror.sent < tile.stat().st_size / 2
    for name in ("land_fraction", "urban_fraction"):
        np.testing.assert_allclose(named[name], by_path[name], atol=1e-9)


def test_real_ecoclimap_tables_have_the_pinned_hashes_and_a_second_address(serve, reference):
    second = "raw.githubusercontent.com/alapha23/open-SURFEX/9bd35796f5ac9c51a82dfbce68c1ffe4de7c5e0f/MY_RUN/Alp_for_0203"  # noqa: E501
    tables = {
        p.stem: lzma.decompress(p.read_bytes()) for p in (reference / "ecoclimap/tables").glob("*.bin.xz")
    }
    first, other = sorted(tables)
    serve({made.TABLES.format(first): tables[first], f"{second}/{other}": tables[other]})
    files = clim923.fetch(data="ecoclimap").files["ecoclimap"]
    assert {path.name: path.read_bytes() for path in files} == tables
    assert files[0].parent == files[1].parent


def test_build_and_update_take_ecoclimap_by_name_as_by_folder(serve, reference, riviera, tmp_path, cli):
    folder = tmp_path / "tables"
    folder.mkdir()
    for packed in (reference / "ecoclimap/tables").glob("*.bin.xz"):
        (folder / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    serve({made.TABLES.format(path.name): path for path in folder.iterdir()})
    given = {"pgd": riviera, "months": [7], **QUICK}
    named = clim923.build(data="ecoclimap", **given)
    np.testing.assert_array_equal(named.lai, clim923.build(ecoclimap=folder, **given).lai)

    clim923.build(output=tmp_path / "old", format="fa", **given).close()
    update = ["update", tmp_path / "old", "--pgd", riviera, "-o"]
    assert cli(*update, tmp_path / "a", "--data", "ecoclimap", "--store", tmp_path / "empty").code == 0
    assert cli(*update, tmp_path / "b", "--ecoclimap", folder).code == 0
    assert (tmp_path / "a/Const.Clim.07").read_bytes() == (tmp_path / "b/Const.Clim.07").read_bytes()
    assert "maurinl26" in (tmp_path / "a/provenance.json").read_text()


def test_real_wps_indexes(reference):
    green, albedo = (
        Index.parse((reference / f"providers/metadata/wps-{name}.index").read_text())
        for name in ("greenfrac_fpar_modis", "albedo_modis")
    )
    np.testing.assert_allclose(green.box("22801-24000.15601-16800"), (40, 50, 10, 20), atol=1e-9)
    np.testing.assert_allclose(albedo.box("00001-01200.00001-01200"), (30, 90, -180, -120), atol=1e-9)
    assert (green.scale, green.missing, albedo.dtype, albedo.border) == (0.01, 200, ">i2", 3)
