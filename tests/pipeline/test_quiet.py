import pytest

from clim923.inputs.starter_warning import warn_of_starter_data

PLACES = {
    "Adriatic": (45.5, 13.5),
    "Finnish lakes": (61.5, 27.5),
}


@pytest.mark.parametrize("centre", PLACES.values(), ids=PLACES)
def test_a_default_build_has_one_warning_which_names_the_data_to_add(cli, tmp_path, centre):
    domain = ("--centre", *centre, "--size", 21, 19, "--dx", "8km", "--months", "1,7", "--threads", 1)
    outcome = cli("build", *domain, "-o", tmp_path)
    assert (outcome.code, outcome.out, outcome.err.count("warning:")) == (0, "", 1)
    assert "--data open" in outcome.err and "--data soilgrids" in outcome.err
    unindented = [
        line.split()[0] for line in outcome.err.splitlines() if not line.startswith(("  ", "Months"))
    ]
    assert unindented == ["Building", "warning:", "Wrote"]


@pytest.mark.parametrize("command", [("build", "--steps", 1, "-o", "clim"), ("pgd", "-o", "PGD.nc")])
def test_quiet_leaves_only_the_warning_and_ends_with_its_command(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    command = (*command, "--bounds", 45.4, 13.4, 45.8, 14, "--dx", "4km", "--threads", 1, "--overwrite")
    first, *rest = cli(*command, "--quiet").err.splitlines()
    assert first.startswith("warning:") and all(line.startswith("  ") for line in rest)
    assert "Wrote" in cli(*command).err


def test_what_no_data_set_replaces_is_no_warning(caplog):
    warn_of_starter_data(["ozone_a"])
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
