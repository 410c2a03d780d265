"""How much disk and memory a build needs, known before it starts."""

from pathlib import Path

from clim923.formats import disk_space
from clim923.settings import Settings
from pgd.byte_sizes import readable as readable
from pgd.domain import Domain
from pgd.stored_arrays import is_large
from pgd.threads import available_threads
from steps.fields import FIELDS
from steps.spectral import coefficient_count

_LARGEST_PACKED_FIELD = 1 << 24  # bytes; the length of a GRIB section has three of them
_HEADER_BYTES = 120_000  # of an FA or netCDF file, at most
_PGD_FIELDS = 1360  # of --surfex, at most: twelve months of five parameters for twenty types, and the rest
# The peak memory of full builds, as measured; docs/performance.md gives the sizes.
_PROGRAM_BYTES = 320e6
_BYTES_PER_POINT = {"rasters": 410, "PGD file": 550, "e923's files": 720, "surfex": 1950}
_BYTES_OF_WAITING_MONTH = 150  # On several threads, a month waits for clim.nc while the next is made.
_SAMPLED_STEPS = (2, 3, 4, 6, 9)  # they keep the places of their samples for all months
_BYTES_PER_SAMPLE = 100  # for each of the NPINT² samples of a point beyond the first, on all source grids


def file_sizes(settings: Settings, domain: Domain, months: int) -> list[int]:
    """Bytes of each FA file and of ``clim.nc``, at most; ``months`` is 0 without monthly fields."""
    steps = {run.step for run, _ in settings.plan()}
    complete = 10 in steps or settings.start_from
    fields = [field for field in FIELDS.values() if complete or field.step in steps]
    points, extended = domain.nx * domain.ny, domain.extended_shape[0] * domain.extended_shape[1]
    packed = extended * settings.packing_bits // 8
    if not settings.packing or packed >= _LARGEST_PACKED_FIELD:
        packed = 8 * extended
    fa = sum(packed if field.packed else 8 * extended for field in fields if field.fa_name)
    fa += 8 * coefficient_count(domain.truncation)
    layers = sum(max(1, months) if field.monthly else 1 for field in fields)
    netcdf = points * layers * (4 if settings.packing else 8) + 8 * (
        points + extended + domain.nx + domain.ny
    )
    sizes = [fa] * max(1, months) * (settings.format != "nc") + [netcdf] * (settings.format != "fa")
    sizes += [8 * extended * _PGD_FIELDS] if settings.surfex else []
    if 3 in steps and is_large(domain.shape):
        sizes += [12 * 8 * points] * 3  # scratch files: the temperatures, the soil water and the plants
    return [size + _HEADER_BYTES for size in sizes]


def memory_needed(domain: Domain, settings: Settings | None = None) -> int:
    """Bytes of memory at the peak of a build that is written to files; from rasters, without ``settings``."""
    ny, nx = domain.extended_shape
    per_point = _BYTES_PER_POINT["PGD file" if settings and settings.pgd else "rasters"]
    if settings and settings.surfex:
        return int(_PROGRAM_BYTES + _BYTES_PER_POINT["surfex"] * nx * ny)
    if settings and settings.e923_data:
        samples = [
            (own.legacy.samples or 1) ** 2 for run, own in settings.plan() if run.step in _SAMPLED_STEPS
        ]
        per_point = _BYTES_PER_POINT["e923's files"] + _BYTES_PER_SAMPLE * (max(samples, default=1) - 1)
    threads = (settings and settings.threads) or available_threads()
    if threads > 1 and not (settings and settings.format == "fa"):
        per_point += _BYTES_OF_WAITING_MONTH
    return int(_PROGRAM_BYTES + per_point * nx * ny)


def result_size(settings: Settings, domain: Domain) -> int:
    """Bytes that the monthly fields add to a build that returns them in memory and writes no files."""
    steps = {run.step for run, _ in settings.plan()}
    monthly = sum(field.monthly and field.step in steps for field in FIELDS.values())
    return 8 * domain.nx * domain.ny * monthly * len(settings.wanted_months())


def check_disk(folder: Path, sizes: list[int]) -> None:
    """Refuse at once a build that would fill the disk at its end."""
    disk_space.check_disk(folder, sizes, "write less with --format or --months")
