"""A small coast with hills, whose air has a known lapse rate, and stations on it."""

import numpy as np
import pandas as pd

from clim923.formats.cf import clim_dataset, grid_dataset
from tests.surface_layer.grids import DOMAIN, INNER, LAND, I

IS_LAND = LAND[INNER] > 0  # the four western columns are sea
HEIGHT = np.where(IS_LAND, 100.0 * (I[INNER] - 3), 0.0)
SEA_AIR, LAND_AIR = 286.0, 274.0  # K, at sea level


def state(times=("2024-01-10T00", "2024-01-10T12"), **more):
    """Without a mask or a height, unless they are among ``more``."""
    air = np.where(IS_LAND, LAND_AIR, SEA_AIR) - 0.0065 * HEIGHT
    air = (("time", "y", "x"), np.broadcast_to(air, (len(times), *air.shape)))
    fields = {"t_l": air, "t_s": air, "z_l": 10.0, "p_s": 95000.0, "rh_l": 0.7, "wind_l": 3.0}
    fields |= {
        name: (("y", "x"), values) if np.ndim(values) == 2 else values for name, values in more.items()
    }
    return grid_dataset(DOMAIN).assign_coords(time=pd.to_datetime(list(times))).assign(fields)


def whole_state(times=("2024-01-10T00", "2024-01-10T12")):
    return state(times, land=1.0 * IS_LAND, orography=HEIGHT, z0=0.1, z0h=0.01)


def clim(z0=0.1, height=HEIGHT):
    lengths = np.full((1, *DOMAIN.shape), z0)
    fields = {"land_sea_mask": 1.0 * IS_LAND, "orography": height, "z0": lengths, "z0h": lengths / 10}
    return clim_dataset(DOMAIN, fields, [1])


def reports(stations, times=("2024-01-10T00", "2024-01-10T12")):
    """``stations`` gives the column, the height (m) and the model's true bias (K) of each name."""
    rows = []
    for name, (column, height, bias) in stations.items():
        lat, lon = map(float, DOMAIN.to_lat_lon(column, 9.2))
        t2m = LAND_AIR - 0.0065 * np.nan_to_num(height) - bias
        place = {"station": name, "lat": lat, "lon": lon, "elevation": height}
        rows += [place | {"time": pd.Timestamp(time), "t2m_obs": t2m} for time in times]
    return pd.DataFrame(rows)


def counts(report):
    return report["records"].to_series().to_dict()
