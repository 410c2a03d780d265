import json
import logging

import numpy as np
import xarray as xr

from clim923.formats.clim_netcdf_writer import ClimWriter
from clim923.formats.netcdf_files import writing
from clim923.formats.provenance_file import recorded_warnings
from clim923.pipeline.provenance import write_provenance
from clim923.settings.loading import load_settings
from pgd.layout import make_domain

DOMAIN = make_domain((45, 15), (2, 2), 4000)


def test_singles_stay_on_their_side_of_the_limits(tmp_path):
    with writing(tmp_path / "a.nc") as dataset:
        file = ClimWriter(dataset, DOMAIN, (), False, {})
        file.add({"direction": np.array([[np.pi / 2, -np.pi / 2 + 1e-12], [0, 1]])}, {})
        file.add({"land_fraction": np.array([[0.5 - 1e-12, 0.5], [0, 1]])}, {})
    with xr.open_dataset(tmp_path / "a.nc") as stored:
        assert np.abs(stored.direction.astype(float)).max() < np.pi / 2
        assert (stored.land_fraction >= 0.5).values.tolist() == [[False, True], [False, True]]


def test_provenance_has_sizes_and_warnings_but_no_credentials(tmp_path):
    url = "https://me:secret@example.org/dem.tif?token=secret"
    (tmp_path / "five").write_text("12345")
    with recorded_warnings() as warnings:
        logging.getLogger("pgd.test").warning("Slow: %s", url)
    write_provenance(
        tmp_path / "p.json",
        load_settings(sources={"orography": url}),
        DOMAIN,
        outputs=[],
        files=[url, str(tmp_path / "five")],
        fields={"orography": url},
        inputs={},
        fallbacks={},
        notes=[],
        warnings=warnings,
    )
    text = (tmp_path / "p.json").read_text()
    record = json.loads(text)
    assert "secret" not in text
    assert [file["bytes"] for file in record["files"]] == [None, 5]
    assert record["warnings"] == ["Slow: https://example.org/dem.tif"]
