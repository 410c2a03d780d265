"""verify on 48 model files of 500 × 500 points and 2000 stations, beside reading those files' fields.

Usage: python benchmarks/station_network.py [REPEATS]
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from common import FOLDER, report, run_python

from clim923.formats import fa
from clim923.surface_layer.files.states import open_records
from pgd.constants import GRAVITY
from pgd.layout import make_domain
from steps import spectral

DOMAIN = make_domain((46.0, 15.0), (500, 500), 2300.0)
FILES, STATIONS, START = 48, 2000, datetime(2024, 2, 3)
PLACE = FOLDER / "station_network"
REPEATS = int(sys.argv[1]) if sys.argv[1:] else 3

# The peer opens the same files and reads each of their fields once, with the same reader and with
# the same settings of BLAS and of the allocator as the command has.
READ = """
import os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from clim923.cli import _reuse_freed_memory
from clim923.formats.fa import FaFile
_reuse_freed_memory()
for path in sys.argv[1:]:
    file = FaFile(path)
    for name in file.fields:
        if name != "SPECSURFGEOPOTEN":
            file.read_physical(name)
"""
READ_NETCDF = """
import os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import xarray
from clim923.cli import _reuse_freed_memory
_reuse_freed_memory()
for path in sys.argv[1:]:
    xarray.load_dataset(path, engine="netcdf4", drop_variables=["lat", "lon"])
"""


def write_history(hour: int) -> None:
    """The fields that verify needs, as ALARO keeps them: the upper air spectral, the surface in 16 bits."""
    j, i = np.indices(DOMAIN.extended_shape) / np.reshape(DOMAIN.extended_shape, (2, 1, 1))
    wave = np.sin(2 * np.pi * (7 * i + hour / 24)) * np.cos(2 * np.pi * 5 * j)
    hills, sun = 500 * (1 + np.sin(18 * np.pi * i) * np.sin(14 * np.pi * j)), -np.cos(2 * np.pi * hour / 24)
    air, land = 280 + 3 * sun + wave - 0.0065 * hills, 1.0 * (hills > 150)
    waves = {"S003TEMPERATURE": air, "S003WIND.U.PHYS": 3 + 2 * wave, "S003WIND.V.PHYS": wave}
    waves |= {"S003HUMI.SPECIFI": 0.003 + 2e-4 * wave, "SURFPRESSION": np.log(1e5) - hills / 8000}
    waves["SPECSURFGEOPOTEN"] = GRAVITY * hills
    points = {"SURFTEMPERATURE": air + 4 * sun, "SURFIND.TERREMER": land, "SURFRESERV.NEIGE": hills / 500}
    points |= {"SURFZ0.FOIS.G": 1 + hills / 100, "SURFGZ0.THERM": 0.1 + hills / 1000}
    points |= {"SURFRESERV.EAU": 2 + wave, "SURFRESERV.GLACE": 0.2 + wave / 10, "SURFPROP.ARGILE": 25 + wave}
    points |= {"SURFPROP.VEGETAT": 0.5 + wave / 4, "SURFRES.EVAPOTRA": 0.5 + wave / 4}
    points |= {
        f"SURFPREC.{kind}": hour * hills / 1e4 for kind in ("EAU.CON", "EAU.GEC", "NEI.CON", "NEI.GEC")
    }
    points |= {"CLSTEMPERATURE": air + 2 * sun, "CLSHUMI.SPECIFIQ": waves["S003HUMI.SPECIFI"]}
    points |= {"CLSVENT.ZONAL": 3 + 2 * wave, "CLSVENT.MERIDIEN": wave}
    articles = {k: fa.encode_spectral(spectral.to_spectral(v, DOMAIN.truncation)) for k, v in waves.items()}
    articles |= {name: fa.encode(values, 16) for name, values in points.items()}
    frame = fa.Frame(DOMAIN, "BENCH", hybrid_a=(0, 0.1, 0.0005, 0), hybrid_b=(0, 0.4, 0.9968, 1))
    fa.write_fa(PLACE / f"ICMSHBNCH+{hour:04d}", frame, fa.Date(START, timedelta(hours=hour)), articles)


def write_netcdf(history: Path) -> None:
    """The same state in single precision, compressed as an archive would keep it."""
    state = open_records(history).data.load()
    encoding = {name: {"dtype": "float32", "zlib": True, "complevel": 1} for name in state.data_vars}
    state.to_netcdf(PLACE / f"state{history.name[-4:]}.nc", encoding=encoding)


def write_vobs(hour: int) -> None:
    """The same stations at every hour, with invented reports."""
    places, noise = np.random.default_rng(0), np.random.default_rng(hour + 1).normal(size=(3, STATIONS))
    lat, lon = DOMAIN.to_lat_lon(*places.uniform(0, 499, (2, STATIONS)))
    columns = [10000 + np.arange(STATIONS), lat, lon, places.uniform(0, 1200, STATIONS)]
    columns += [277 + 2 * noise[0], 70 + 5 * noise[1], 3 + np.abs(noise[2])]
    header = f"{STATIONS} 0 4\n3\nTT 0\nRH 0\nFF 0"
    path = PLACE / "obs" / f"vobs{START + timedelta(hours=hour):%Y%m%d%H}"
    np.savetxt(path, np.transpose(columns), "%07d %.3f %.3f %.1f %.2f %.1f %.1f", header=header, comments="")


def verify(files: list[Path], *options: str) -> dict[str, float]:
    """The cost of one whole command, start-up included."""
    arguments = ["verify", *files, "--obs", PLACE / "obs", "--threads", 1, *options]
    return run_python("-m", "clim923", *arguments, repeats=REPEATS)


def measure(kind: str, files: list[Path], peer: str) -> None:
    """Print the time beside that of reading, and the memory beside that for a quarter of the files."""
    reading = run_python("-c", peer, *files, repeats=REPEATS)["cpu"]
    one, quarter = (verify(part, "--scheme", "revised") for part in (files, files[:12]))
    for what, cost in (("one scheme", one), ("nine schemes, with Canopy", verify(files))):
        report(f"verify, 48 {kind} files, {what}", cost["cpu"], "reading the fields", reading, "s", "2")
    report("peak memory, one scheme", one["peak"] / 1e6, "with 12 files", quarter["peak"] / 1e6, "MB", "1")


if __name__ == "__main__":
    (PLACE / "obs").mkdir(parents=True, exist_ok=True)
    for hour in range(FILES):
        if not (PLACE / f"state{hour:04d}.nc").exists():
            write_vobs(hour)
            write_history(hour)
            write_netcdf(PLACE / f"ICMSHBNCH+{hour:04d}")
    histories = sorted(PLACE.glob("ICMSH*"))
    verify(histories[:2])  # compiles the formulas, if this is their first use
    measure("FA", histories, READ)
    measure("netCDF", sorted(PLACE.glob("state*.nc")), READ_NETCDF)
