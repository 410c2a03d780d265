"""Runs the command on the original's namelists, and measures how far its files are from the original's."""

import numpy as np
import xarray as xr

from clim923.formats.fa import FaFile

CHAIN = (1, 2, 3, 4, 5, 6, 8, 9)
MONTHS = (1, 4, 7)
TOLERANCE = 1e-8  # of a field's largest value; the original's results were saved to 2e-9
# Each side run: the steps before it, its namelist, and its folder of further inputs.
SIDE_RUNS = {
    "step6_sst": (CHAIN[:5], "fort.4_6_sst", "sst"),
    "step7": (CHAIN[:6], "fort.4_7", "water"),
    "step10": ((), "fort.4_10", "sst"),
}


def namelists(case, steps):
    return [case / f"fort.4_{step}" for step in steps]


def build_up_to(cli, case, inputs, step, output, months=MONTHS):
    steps = CHAIN[: CHAIN.index(step) + 1]
    options = ["--steps", "1"] if step == 1 else ["--format", "fa"]
    options += ["--months", ",".join(map(str, months))] if step > 2 else []
    outcome = cli(
        "build", *namelists(case, steps), "--e923-data", inputs, "--no-packing", "-o", output, *options
    )
    assert outcome.code == 0, outcome.err
    return outcome


def build_side_run(cli, case, inputs, name, output):
    steps, namelist, extra = SIDE_RUNS[name]
    options = ["--months", "1"] if steps else ["--steps", "10"]
    folders = ["--e923-data", inputs / "EXTRA" / extra, "--e923-data", inputs]
    files = [*namelists(case, steps), case / "extra" / namelist]
    outcome = cli("build", *files, *folders, "--no-packing", "--format", "fa", "-o", output, *options)
    assert outcome.code == 0, outcome.err


def differences(output, original):
    """For each authoritative field, the largest difference over the field's largest value."""
    result = {}
    with xr.open_dataset(original) as expected:
        months = expected["month"].values.tolist() if "month" in expected.coords else [None]
        for month in months:
            file = FaFile(output / (f"Const.Clim.{month:02d}" if month else "Const.Clim"))
            for name, field in expected.data_vars.items():
                if name.isupper() and field.attrs["authoritative"]:
                    values = (field.sel(month=month) if "month" in field.dims else field).values
                    error = np.abs(file.read_physical(name) - values).max() / (np.abs(values).max() or 1)
                    result[name] = max(result.get(name, 0), error)
    assert result
    return result


def disagreements(output, original):
    return {name: error for name, error in differences(output, original).items() if not error <= TOLERANCE}
