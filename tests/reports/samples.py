"""A small sound clim data set with sea, a lake, an ice cap, sea ice and a ragged coast."""

import numpy as np
from scipy.ndimage import gaussian_filter

from clim923.formats.cf import clim_dataset, domain_of
from clim923.formats.fa import Date, Frame, encode, encode_spectral, write_fa
from pgd.layout import make_domain
from steps.fields import FA_FIELDS, FIELDS, SPECTRAL_OROGRAPHY
from steps.spectral import to_grid, to_spectral

LAND = (20, 25)  # (j, i) of a vegetated point
SEA = (15, 2)


def sound_clim(domain=None, months=(1, 7), seed=0, coast=12.0):
    domain = domain or make_domain((45.0, 15.0), (37, 29), 4000.0)
    rng = np.random.default_rng(seed)

    def noise(low, high):
        values = gaussian_filter(rng.random(domain.shape), 1.0)
        return low + (high - low) * (values - values.min()) / np.ptp(values)

    fraction = np.clip((np.arange(domain.nx) - coast) / 4 + noise(0, 1), 0, 1)
    fraction[3:5, -4:-2] = 0.0
    land = fraction >= 0.5
    kind = np.where(land, np.rint(noise(3, 4)), 1.0)
    kind[3:5, -4:-2] = 5
    kind[-2:, -2:] = np.where(land[-2:, -2:], 2, 1)
    soil = land & (kind != 2)

    def over(where, name, low, high):
        return np.where(where, noise(low, high), FIELDS[name].sea_value)

    fields = {"land_fraction": fraction, "land_sea_mask": land * 1.0, "surface_type": kind}
    fields["orography"] = noise(0, 2000) * fraction
    for name, span in {
        "orography_stdev": (60, 200),
        "anisotropy": (0, 1),
        "direction": (-1.57, 1.57),
    }.items():
        fields[name] = over(fraction > 0, name, *span)
    fields["z0_orographic"] = np.where(land, fields["orography_stdev"] ** 2 * 4e-4, 0.001)
    spans = {"bare_albedo": (0.1, 0.3), "soil_depth_max": (2, 3), "soil_depth": (1, 2), "clay": (4, 40)}
    fields |= {name: over(soil, name, *span) for name, span in (spans | {"sand": (20, 60)}).items()}
    fields["bare_albedo_copy"] = fields["bare_albedo"].copy()
    fields["vegetation_max"] = soil * fraction * noise(0.3, 0.8)
    fields["urban_fraction"] = soil * fraction * noise(0, 0.2)

    def month():
        spans = {"lai": (0.5, 5), "stomatal_resistance": (40, 250), "vegetation_albedo": (0.1, 0.2)}
        spans |= {
            "emissivity": (0.93, 0.99),
            "albedo": (0.1, 0.3),
            "snow": (0, 50),
            "z0_vegetation": (0.01, 1),
        }
        spans |= {f"{layer}_soil_water": (0.2, 0.7) for layer in ("surface", "deep", "relaxation")}
        own = {name: over(land, name, *span) for name, span in spans.items()}
        own["albedo"][0, ~land[0]], own["emissivity"][0, ~land[0]] = 0.65, 0.97
        own |= {f"{layer}_temperature": noise(270, 300) for layer in ("surface", "deep", "relaxation")}
        own["surface_temperature"][kind == 2] = 260.0
        own["vegetation"] = fields["vegetation_max"] * noise(0.3, 1)
        own["z0"] = np.hypot(fields["z0_orographic"], own["z0_vegetation"])
        own["z0h"] = np.where(land, 0.1 * own["z0"], 0.001)
        return own | {name: noise(0.01, 0.1) for name, field in FIELDS.items() if field.step > 7}

    monthly = [month() for _ in months]
    fields |= {name: np.stack([own[name] for own in monthly]) for name in monthly[0]}
    return clim_dataset(domain, fields, months)


def saved(dataset, path):
    """Write a data set in single precision, as a build does."""
    dataset.to_netcdf(path, encoding={name: {"dtype": "float32"} for name in dataset.data_vars})
    return path


def fa_files(clim, folder, change=lambda month, stored: None):
    """Write monthly FA files, packed as a build's are; ``change`` may first edit the stored values."""
    domain, paths = domain_of(clim), []
    folder.mkdir()
    for month in clim.month.values.tolist():
        stored = {
            name: np.pad(field.to_fa(clim.sel(month=month)[field.name].values), _e_zone(domain), "edge")
            for name, field in FA_FIELDS.items()
        }
        stored[SPECTRAL_OROGRAPHY] = to_spectral(stored["SURFGEOPOTENTIEL"], domain.truncation)
        stored["SURFGEOPOTENTIEL"] = to_grid(
            stored[SPECTRAL_OROGRAPHY], domain.extended_shape, domain.truncation
        )
        change(month, stored)
        articles = {SPECTRAL_OROGRAPHY: encode_spectral(stored.pop(SPECTRAL_OROGRAPHY))}
        articles |= {name: encode(v, 24 if FA_FIELDS[name].packed else None) for name, v in stored.items()}
        paths.append(folder / f"Const.Clim.{month:02d}")
        write_fa(paths[-1], Frame(domain), Date.of_month(month), articles)
    return paths


def _e_zone(domain):
    return [(0, width) for width in domain.extension[::-1]]
