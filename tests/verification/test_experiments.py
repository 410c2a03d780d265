import json

import numpy as np
import pandas as pd
import pytest

import clim923
from clim923.verification.significance import differences
from tests.verification import network

LEVEL = {"variable": "t2m", "scheme": "lowest level"}
STATIONS = {"valley": (15, 400, 1.0), "peak": (8, 1800, 1.0), "shore": (3.3, 5, 1.0)}


@pytest.mark.parametrize("count", [7, 30])
def test_noise_is_called_significant_about_as_seldom_as_the_level_says(count):
    """Each day's reports share most of their noise, which would fool a test that counted them singly."""
    rng, days, trials = np.random.default_rng(count), np.repeat(np.arange(count), 40), 400

    def noise():
        return rng.normal(0, 0.4, count)[days] + rng.normal(0, 0.3, days.size)

    called = {"bias": 0, "rmse": 0, "stdev": 0}
    for _ in range(trials):
        shared = 0.5 + 3 * noise()
        found, _ = differences(shared + noise(), shared + noise(), days)
        called = {name: total + found[name].significant for name, total in called.items()}
    # 20 of 400 are expected, with a standard deviation of 4.4.
    assert all(7 <= total <= 33 for total in called.values()), called


def test_runs_are_scored_on_the_reports_that_all_have():
    times = pd.date_range("2024-01-10", periods=20, freq="12h")
    old, new = network.whole_state(times), network.whole_state(times[2:])
    old["t_l"] = old["t_l"] + 50 * (old["time"] < times[2])  # only where the other run has nothing
    new["t_l"] = (new["t_l"] - 0.75).where((new["time"] != times[5]) | (new["x"] < new["x"][12]))
    report = clim923.verify({"old": old, "new": new}, network.reports(STATIONS, times)).sel(LEVEL)
    assert report["count"].values.tolist() == [53, 53] and report["bias"].values == pytest.approx([1, 0.25])
    assert report["records"].sel(fate="rows that another experiment lacks").values.tolist() == [7, 0]
    change = report.sel(comparison="new minus old")
    assert change["difference"].values == pytest.approx([-0.75, -0.75, 0], abs=1e-7) and change["days"] == 9
    assert change["significant"].values.tolist() == [True, True, False]


def test_overlapping_forecasts_are_paired_by_lead():
    times = ["2024-01-10T12", "2024-01-10T12"]
    old = network.whole_state(times).assign_coords(lead=("time", [12.0, 36.0]))
    old["t_l"] = old["t_l"] + old["lead"] / 12
    report = clim923.verify({"old": old, "new": old.isel(time=[1])}, network.reports(STATIONS, times[:1]))
    assert report["bias"].sel(LEVEL).values == pytest.approx([4, 4])


def test_sets_of_clim_files_with_too_few_days(cli, tmp_path):
    state = network.state(z_l=20.0)
    state.to_netcdf(tmp_path / "state.nc")
    network.reports(STATIONS).assign(wind10_obs=3.0).to_csv(tmp_path / "obs.csv", index=False)
    clims = []
    for name, z0 in (("rough", 2.0), ("<b>$a_$", 0.05)):
        network.clim(z0).to_netcdf(tmp_path / f"{z0}.nc")
        clims += ["--clim", f"{name}={tmp_path / f'{z0}.nc'}"]
    outputs = ["-o", tmp_path / "r.html", "--json", tmp_path / "s.json", "--pairs", tmp_path / "p.csv"]
    outcome = cli("verify", tmp_path / "state.nc", "--obs", tmp_path / "obs.csv", *clims, *outputs)
    assert outcome.code == 0 and "Too few days" in outcome.err
    assert "too few days" in outcome.out and "significant" not in outcome.out
    found = json.loads((tmp_path / "s.json").read_bytes())["differences"]
    assert not any(row["significant"] or row["difference_low"] is not None for row in found)
    winds = pd.read_csv(tmp_path / "p.csv").groupby("experiment", sort=False)["wind10_revised:1"].mean()
    change = next(row for row in found if (row["variable"], row["statistic"]) == ("wind10", "bias"))
    assert change["difference"] == pytest.approx(winds.iloc[1] - winds.iloc[0]) and change["difference"] > 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Differences between the experiments" in page and "<b>" not in page


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a=one.nc", "one.nc"], "has no name"),
        (["a=one.nc", "b=one.nc", "--clim", "a=x", "--clim", "c=x"], "same names"),
        (["a=one.nc", "b=one.nc", "--fit"], "one experiment at a time"),
        (["a=one.nc", "b=late.nc"], "no report and scheme in common"),
        (["a=one.nc", "b=absent.nc"], "absent.nc does not exist"),
        (["one.nc", "--land-distance", "5"], "in metres"),
    ],
)
def test_bad_experiments_are_named(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    network.whole_state(["2024-01-10T00"]).to_netcdf("one.nc")
    network.whole_state(["2024-01-10T12"]).to_netcdf("late.nc")
    network.reports(STATIONS).to_csv("obs.csv", index=False)
    outcome = cli("verify", *arguments, "--obs", "obs.csv")
    assert outcome.code == 2 and words in outcome.err
