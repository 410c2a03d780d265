"""A user's own pgd.py and steps.py, beside the script, are never run by us and stay theirs."""

import pickle
import subprocess
import sys

import pytest

from clim923 import own_packages
from pgd.errors import InputError
from pgd.layout import parse_mesh
from tests.formats.samples import DOMAINS, write_clim

SCRIPT = """
import pickle, sys
import numpy as np, xarray as xr
xr.backends.list_engines()
assert "pgd" not in sys.modules and "steps" not in sys.modules
{first}
import clim923
from clim923 import own_packages
from clim923.formats import fa

height = xr.open_dataset("clim", engine="clim923")["SPECSURFGEOPOTEN"]
assert np.isfinite(pickle.loads(pickle.dumps(height))).all()
fa.encode(np.arange(70_000.0), 24)  # This uses compiled code, and numba's cache.
task, argument = pickle.load(open("task", "rb"))
open("outcome", "wb").write(own_packages.call_pickled(task, argument))
pickle.dump(fa.FaFile("clim").domain, open("domain", "wb"))
print("ours done")
import pgd, steps
assert pgd.OWNER == steps.OWNER == "user"
"""


@pytest.mark.parametrize("first", ["", "import steps"])
def test_the_users_modules_run_only_when_the_user_imports_them(tmp_path, first):
    write_clim(tmp_path / "clim", DOMAINS["lambert"])
    for name in ("pgd", "steps"):
        (tmp_path / f"{name}.py").write_text(f"print('{name} ran')\nOWNER = 'user'\n")
    (tmp_path / "task").write_bytes(pickle.dumps((pickle.dumps(parse_mesh), pickle.dumps("no mesh"))))
    (tmp_path / "run.py").write_text(SCRIPT.format(first=first))
    printed = subprocess.check_output([sys.executable, "run.py"], cwd=tmp_path, text=True)
    expected = ["steps ran", "ours done", "pgd ran"] if first else ["ours done", "pgd ran", "steps ran"]
    assert printed.splitlines() == expected
    # What such a process sends, as a Dask worker does, arrives as this process's own classes.
    assert type(own_packages.loads((tmp_path / "outcome").read_bytes())[1]) is InputError
    assert pickle.loads((tmp_path / "domain").read_bytes()) == DOMAINS["lambert"]
