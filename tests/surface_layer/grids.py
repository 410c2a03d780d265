"""A small domain, with clim fields and history files whose values are known."""

from datetime import datetime, timedelta

import numpy as np

from clim923.formats import fa
from clim923.formats.cf import clim_dataset
from pgd.constants import GRAVITY
from pgd.layout import make_domain
from steps import spectral

DOMAIN = make_domain((46.0, 15.0), (21, 19), 10000.0)
J, I = np.indices(DOMAIN.extended_shape)  # noqa: E741
WAVE = np.sin(2 * np.pi * I / I.shape[1]) * np.cos(2 * np.pi * J / J.shape[0])  # exact in spectral space
LAND = 1.0 * (I >= 4)
INNER = np.s_[: DOMAIN.ny, : DOMAIN.nx]


def clim():
    """z0 tells its column, row and month."""
    months = np.arange(1, 13)[:, None, None]
    z0 = np.where(LAND, 0.01 * I + 1e-4 * J + months, 1e-3)[:, *INNER]
    fields = {
        "land_sea_mask": LAND[INNER],
        "z0": z0,
        "z0h": 0.1 * z0,
        "vegetation": LAND[INNER] * months / 20,
    }
    return clim_dataset(DOMAIN, fields, range(1, 13))


def history(folder, hour, wind=2.0, orography=None):
    """Three levels, the lowest about 10 m up. Rain falls at 1 mm an hour."""
    waves = {
        "S003TEMPERATURE": 278 + WAVE,
        "S003WIND.U.PHYS": wind + 0.5 * WAVE,
        "S003WIND.V.PHYS": 0.3 * WAVE,
    }
    waves["SURFPRESSION"] = np.log(98000) + 0.01 * WAVE
    if orography is not None:
        waves["SPECSURFGEOPOTEN"] = GRAVITY * orography
    points = {"S003HUMI.SPECIFI": 0.003, "SURFTEMPERATURE": 272.0, "SURFIND.TERREMER": LAND}
    points |= {"SURFZ0.FOIS.G": GRAVITY * 0.2, "SURFGZ0.THERM": GRAVITY * 0.02, "SURFRESERV.NEIGE": 3 * LAND}
    points |= {
        "SURFRESERV.EAU": 1.0,
        "SURFPROP.ARGILE": 30.0,
        "SURFPREC.EAU.GEC": hour,
        "CLSTEMPERATURE": 275.0,
    }
    articles = {
        name: fa.encode_spectral(spectral.to_spectral(v, DOMAIN.truncation)) for name, v in waves.items()
    }
    articles |= {name: fa.encode(np.broadcast_to(v, WAVE.shape)) for name, v in points.items()}
    frame = fa.Frame(DOMAIN, "TEST", hybrid_a=(0, 0.1, 0.0005, 0), hybrid_b=(0, 0.4, 0.997, 1))
    path = folder / f"ICMSHTEST+{hour:04d}"
    fa.write_fa(path, frame, fa.Date(datetime(2024, 2, 3), timedelta(hours=hour)), articles)
    return path
