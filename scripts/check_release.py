"""Try the distributions as a user gets them: ``python scripts/check_release.py dist``.

Both must hold every file of the three packages. The wheel is then installed in a new environment
outside the checkout, with no extras, where it must build sound clim files and a PGD file.
"""

import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("clim923", "pgd", "steps")
# Fiji: south of the equator and across 180°, so far from the demo in every way.
BUILD = "build --centre -17 179.5 --size 60 50 --dx 8000 --overview --surfex arome -o clim"
READ_BACK = """
import clim923, xarray
assert all(getattr(clim923, name) for name in clim923.__all__)
assert xarray.open_dataset("clim/Const.Clim.12", engine="clim923")["SURFIND.TERREMER"].max() == 1
assert clim923.open_pgd("clim/PGD.fa").land_sea_mask.max() == 1
"""


def package_files() -> set[str]:
    files = (path.relative_to(ROOT) for package in PACKAGES for path in (ROOT / package).rglob("*"))
    return {
        path.as_posix()
        for path in files
        if (ROOT / path).is_file() and not any(part.startswith((".", "__pycache__")) for part in path.parts)
    }


def check_contents(wheel: Path, source: Path) -> None:
    with zipfile.ZipFile(wheel) as zipped, tarfile.open(source) as tarred:
        held = {wheel: zipped.namelist(), source: [name.partition("/")[2] for name in tarred.getnames()]}
    for archive, names in held.items():
        missing = package_files() - set(names)
        missing |= {"LICENSE", "NOTICE"} - {Path(name).name for name in names}
        if missing:
            raise SystemExit(f"{archive} lacks {', '.join(sorted(missing))}: see pyproject.toml.")


def check_installed(wheel: Path) -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:

        def run(*command: str | Path) -> None:
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            if done.returncode:
                raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")

        programs = Path(folder, "env", "bin")
        run(sys.executable, "-m", "uv", "venv", "--python", sys.executable, "env")
        run(sys.executable, "-m", "uv", "pip", "install", "--python", programs / "python", wheel.resolve())
        run(programs / "clim923", *BUILD.split())
        run(programs / "clim923", "check", "clim")
        run(programs / "python", "-c", READ_BACK)


def main(folder: Path) -> None:
    (wheel,), (source,) = folder.glob("*.whl"), folder.glob("*.tar.gz")
    check_contents(wheel, source)
    check_installed(wheel)
    print(f"{wheel} ({wheel.stat().st_size / 1e6:.1f} MB) builds clim and PGD files in a new environment.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
