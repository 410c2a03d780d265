"""Record this version's files and interface, at a release: ``python -m tests.compatibility.record``.

They go in a folder named after the version. Those of earlier versions are never changed.
"""

import lzma
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import clim923
from tests.compatibility.promises import promises

VERSIONS = Path(__file__).parent / "versions"
BINARY_FILES = ("Const.Clim.01", "clim.nc", "PGD.nc", "PGD.fa")
COMPLETE_PGD = "complete.fa"  # from 0.2.0 on
SETTINGS = """\
# The Gulf of Trieste, from the starter data.
months = [1]

[domain]
centre = [45.7, 13.6]
size = [13, 11]
dx = 6000
reference = [46, 17]
truncation = "quadratic"

[orography]
envelope = 0.5
fit = "damped"

[roughness]
factor = 0.53
thermal = false

[sources]
clay = 25
sand = { value = 350, units = "g/kg" }

[[edits]]
bounds = [45.8, 13.3, 46.0, 13.6]
input = "clay"
value = 40
"""


def record(target):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("settings.toml").write_text(SETTINGS, encoding="utf-8")
        clim923.build("settings.toml", ".").close()
        clim923.make_pgd("settings.toml", "PGD.nc")
        clim923.make_pgd("settings.toml", "PGD.fa")
        complete = clim923.make_pgd("settings.toml", COMPLETE_PGD, surfex="arome")
        # The values come from memory, so they owe nothing to the writers and readers under test.
        results = {"clim": clim923.build("settings.toml"), "pgd": clim923.make_pgd("settings.toml")}
        results["complete"] = complete

        target.mkdir(parents=True, exist_ok=True)
        for kind, dataset in results.items():
            fields = {
                name: v.values.squeeze() for name, v in dataset.variables.items() if {"y", "x"} <= set(v.dims)
            }
            np.savez_compressed(target / f"{kind}_values.npz", **fields)
        for name in (*BINARY_FILES, COMPLETE_PGD):
            (target / f"{name}.xz").write_bytes(lzma.compress(Path(name).read_bytes()))
        for name in ("settings.toml", "provenance.json"):
            shutil.copy(name, target)
    (target / "interface.txt").write_text("\n".join(sorted(promises())) + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(VERSIONS.resolve() / clim923.__version__)
