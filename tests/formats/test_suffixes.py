import pytest

DOMAIN = ("--centre", 46, 15, "--size", 20, 20, "--dx", 9000)


@pytest.mark.parametrize(
    "arguments",
    [("init", *DOMAIN, "-o", "settings.json"), ("convert", "in.nc", "out.xlsx")],
    ids=lambda arguments: arguments[0],
)
def test_no_file_is_written_under_the_suffix_of_another_format(cli, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*arguments)
    assert outcome.code == 2 and "End its name in" in outcome.err and not list(tmp_path.iterdir())


def test_folder_named_like_a_file_gets_a_warning(cli, tmp_path):
    assert "will be a folder" in cli("build", "-o", tmp_path / "clim.nc").err
    assert "will be a folder" not in cli("build", "-o", tmp_path / "clim_v1.2").err
