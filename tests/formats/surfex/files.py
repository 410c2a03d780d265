"""SURFEX files of invented values, written without the code under test."""

import numpy as np

from clim923.formats.fa import Date, Frame, encode, write_fa
from clim923.formats.lfi import LfiWriter, from_integers, from_reals


def write_surfex_fa(path, domain, fields, bits=None, month=1, prefix="SFX."):
    """C+I fields with NaN where undefined. Packing puts the mean there, as the FA library does."""
    articles = {}
    for name, values in fields.items():
        whole = np.pad(values, ((0, domain.extension[1]), (0, domain.extension[0])), constant_values=np.nan)
        whole = np.nan_to_num(whole, nan=np.nanmean(whole) if bits else 1e20)
        articles[name if name.startswith("X0") else prefix + name] = encode(whole, bits)
    write_fa(path, Frame(domain, fitted=False), Date.of_month(month), articles)
    return path


def write_surfex_lfi(path, domain, fields):
    """As Meso-NH wants it, with a rim."""
    projection, (lat, lon) = domain.projection, domain.to_lat_lon(-1, -1)
    reals = {"LAT0": [projection.lat0], "LON0": [projection.lon0], "RPK": [projection.cone], "BETA": [0]}
    reals |= {"LATORI": [lat], "LONORI": [lon]}
    reals |= {"XHAT": np.arange(domain.nx + 2) * domain.dx, "YHAT": np.arange(domain.ny + 2) * domain.dy}
    reals |= {name: np.pad(np.nan_to_num(v, nan=1e20), 1, "edge").ravel() for name, v in fields.items()}
    head = from_integers([4, 2, 65, 66])
    with LfiWriter(path) as file:
        for name, size in (("IMAX", domain.nx), ("JMAX", domain.ny)):
            file.add(name, head, from_integers([size]))
        for name, values in reals.items():
            file.add(name, head, from_reals(values))
    return path
