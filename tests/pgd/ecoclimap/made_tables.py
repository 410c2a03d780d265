"""An invented table of ECOCLIMAP-I in SURFEX's binary layout, and small PGD files that use its covers."""

import numpy as np

from clim923.formats.surfex.pgd_reader import read_surfex
from tests.formats.surfex.files import write_surfex_fa

FOREST, CROP, SUBURB, GLACIER = 20, 30, 151, 6
CROP_LAI = np.arange(1, 37) / 8  # Each period has a value of its own.
# For each cover: its town, nature, water and sea; and by type number: share, depths, leaf area, height.
COVERS = {
    1: ((0, 0, 0, 1), {}),
    2: ((0, 0, 1, 0), {}),
    GLACIER: ((0, 1, 0, 0), {3: (1.0, (0.2, 0.2), None, None)}),
    FOREST: ((0, 1, 0, 0), {5: (1.0, (2.0, 3.0), np.full(36, 4.0), 10.0)}),
    CROP: ((0, 1, 0, 0), {8: (1.0, (1.0, 1.5), CROP_LAI, None)}),
    SUBURB: ((1, 0, 0, 0), {10: (1.0, (1.0, 1.5), np.full(36, 3.0), None)}),
}
GARDEN = 0.4


def write_tables(folder):
    records = []

    def add(*values):
        records.append(np.array(values, ">f8").tobytes().ljust(160, b"\0"))

    def series(*many):
        for row in np.reshape([np.broadcast_to(values, 36) for values in many], (-1, 12)):
            add(*row)

    def vegetation(stands, with_albedos):
        add(*(stands.get(number, [0])[0] for number in range(1, 20)))
        series(*(0.4, 0.2) * with_albedos)
        for number, (_, depths, lai, height) in stands.items():
            add(*depths, 1.0)
            if number > 3:
                series(lai)
                if height:
                    add(height)
                series(*(0.22, 0.06) * with_albedos)
            if number == 8:
                add(999, 999, 999, 999, 0, 0)

    for number in range(1, 256):
        tiles, stands = COVERS.get(number, ((0, 0, 0, 0), {}))
        records.append(number.to_bytes(4, "big").ljust(160, b"\0"))
        add(*tiles)
        if tiles[1]:
            vegetation(stands, True)
        if tiles[0]:
            add(1.5, 10, 0.3, 0.3, GARDEN)
            series(0, 0, 0, 0)  # twelve more records
            vegetation(stands, False)
    folder.mkdir(exist_ok=True)
    (folder / "ecoclimapI_covers_param.bin").write_bytes(b"".join(records))
    return folder


def write_pgd(path, domain, columns, **more):
    """A PGD file with one mixture of covers, such as ``{FOREST: 1.0}``, in each column of the grid."""

    def field(row):
        return np.tile(np.array(row, float), (domain.ny, 1))

    fields = {f"COVER{n:03}": field([c.get(n, 0) for c in columns]) for n in set().union(*columns)}
    town = field([c.get(SUBURB, 0) * (1 - GARDEN) for c in columns])
    sea, lake = (field([c.get(n, 0) for c in columns]) for n in (1, 2))
    fields |= {"FRAC_SEA": sea, "FRAC_WATER": lake, "FRAC_TOWN": town, "FRAC_NATURE": 1 - sea - lake - town}
    constants = {"ZS": 0, "SAND": 0.5, "CLAY": 0.2, "SSO_STDEV": 16, "SSO_ANIS": 0.5, "SSO_DIR": 10} | more
    constants |= {f"{k}{w}": v for k, v in (("AOS", 0.04), ("HO2", 10)) for w in ("IP", "IM", "JP", "JM")}
    fields |= {name: np.full(domain.shape, float(value)) for name, value in constants.items()}
    return read_surfex(write_surfex_fa(path, domain, fields)).path
