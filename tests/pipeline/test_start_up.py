"""A small build spends most of its time importing, so it must not load what it does not use."""

import subprocess
import sys

SCRIPT = """
import sys
from clim923.cli import run
assert run("build --centre 45 13 --size 12 12 --dx 9000 --months 1 --quiet -o clim".split()) == 0
print(sorted(sys.modules.keys() & {"xarray", "pandas", "dask", "matplotlib", "eccodes", "requests"}))
"""


def test_the_command_writes_its_files_without_the_large_optional_libraries(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
