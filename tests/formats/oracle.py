"""The official FA library as an independent reader. It aborts on errors, so it runs in a child process."""

import importlib.util
import pickle
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def read_with_epygram(path, append=None):
    """What epygram reads in an FA file; see ``read_all_with_epygram``."""
    return read_all_with_epygram([path], append)[0]


def read_all_with_epygram(paths, append=None, only=()):
    """One dict for each file, from one child process. The test skips on platforms without the library.

    ``fields`` maps names to values on C+I+E, spectral ones transformed by ecTrans; ``coefficients`` has
    those m-major; ``lat`` and ``lon`` cover C+I; ``base`` and ``lead`` give the date. With ``append``,
    the library first adds to each file a copy of its first field under that name. If ``only`` names
    fields, no others are read.
    """
    if (sys.platform, platform.machine()) != ("linux", "x86_64") and not importlib.util.find_spec("epygram"):
        import pytest

        pytest.skip("the official FA library does not exist for this platform")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result"
        command = [sys.executable, __file__, result, append or "", "\n".join(only)]
        command += [Path(path).absolute() for path in paths]
        child = subprocess.run(command, capture_output=True, text=True, cwd=folder, timeout=300, check=False)
        assert result.exists(), child.stdout[-2000:] + child.stderr[-2000:]
        return pickle.loads(result.read_bytes())


def _read(path, append, only):
    import epygram

    if append:
        file = epygram.formats.resource(path, "a", fmt="FA")
        field = file.readfield(file.listfields()[0])
        field.fid["FA"] = append
        file.writefield(field, compression={"KNGRIB": 0})
        file.close()
    file = epygram.formats.resource(path, "r", fmt="FA")
    lon, lat = file.geometry.get_lonlat_grid(subzone="CI" if file.geometry.grid.get("LAMzone") else None)
    found = {"fields": {}, "coefficients": {}, "lat": np.array(lat), "lon": np.array(lon)}
    found |= {"base": file.validity.getbasis(), "lead": file.validity.term()}
    for name in file.listfields():
        if only and name not in only:
            continue
        field = file.readfield(name)
        if getattr(field, "spectral", False):
            found["coefficients"][name] = np.array(field.getdata())
            field.sp2gp()
        found["fields"][name] = np.ma.filled(field.getdata(), np.nan)
    file.close()
    return found


if __name__ == "__main__":
    import epygram

    epygram.init_env()
    Path(sys.argv[1]).write_bytes(
        pickle.dumps([_read(path, sys.argv[2], sys.argv[3].splitlines()) for path in sys.argv[4:]])
    )
