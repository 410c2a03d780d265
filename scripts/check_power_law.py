"""Measure the error of the sub-grid relief that is estimated from the starter's 5′ heights.

    python scripts/check_power_law.py downloads

``downloads`` is the folder of make_starter_data.py. Each region is built from GLOBE (30″) and from the
5′ heights. None of these regions was used to fit the constants in steps/power_law.py.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from starter_data.world_maps import TARGET

import clim923

REGIONS = {
    "Pyrenees": (42.5, 1.5), "Bohemia": (48.7, 15.0), "Apennines": (42.3, 13.5), "Armenia": (39.5, 45.5),
    "Kopet Dag": (37.0, 58.0), "Altai": (48.5, 87.5), "Tibet": (32.5, 86.0), "Asir": (19.5, 43.0),
    "Balochistan": (28.0, 66.0), "Malwa": (23.0, 77.5),
}  # fmt: skip
MESHES = {2500: 64, 10000: 20}  # m, and the points along a side
FIELDS = ("orography_stdev", "anisotropy", "z0_orographic")


def main(downloads: Path) -> None:
    logging.disable(logging.WARNING)
    heights = np.load(next(downloads.rglob("g10g.npz")))["arr_0"]
    lat, lon = 50 - (np.arange(heights.shape[0]) + 0.5) / 120, (np.arange(heights.shape[1]) + 0.5) / 120
    globe = xr.DataArray(heights, {"lat": lat, "lon": lon}, ("lat", "lon"), "height", {"units": "m"})
    rows = []
    for region, centre in REGIONS.items():
        with tempfile.TemporaryDirectory() as folder:
            part = globe.sel(lat=slice(centre[0] + 3, centre[0] - 3), lon=slice(centre[1] - 4, centre[1] + 4))
            part.to_netcdf(fine := Path(folder) / "globe.nc")
            rows += [{"region": region} | row for mesh in MESHES for row in ratios(centre, mesh, fine)]
    table = pd.DataFrame(rows).groupby(["field", "mesh"])
    print(table.agg({"mean ratio": ["min", "median", "max"], "within a factor 2": "mean"}).round(2))


def ratios(centre, mesh, fine_dem):
    """For each field, the ratio of its means, and the share of hilly points within a factor 2."""
    fine, coarse = (
        clim923.build(centre=centre, size=(MESHES[mesh],) * 2, dx=mesh, steps="1", orography=dem, threads=1)
        for dem in (fine_dem, TARGET / "mapzen.tif")
    )
    hilly = fine.orography_stdev.values > 20
    for name in FIELDS:
        estimated, measured = coarse[name].values[hilly], fine[name].values[hilly]
        yield {
            "field": name,
            "mesh": mesh,
            "mean ratio": float(coarse[name].mean() / fine[name].mean()),
            "within a factor 2": np.mean((estimated < 2 * measured) & (measured < 2 * estimated)),
        }


if __name__ == "__main__":
    main(Path(sys.argv[1]))
