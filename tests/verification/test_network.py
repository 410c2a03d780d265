import json
import logging
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.backends.file_manager import FILE_CACHE

import clim923
from clim923.formats import fa
from clim923.formats.cf import grid_dataset
from clim923.surface_layer import screen_level
from pgd.layout import make_domain
from tests.surface_layer import grids
from tests.surface_layer.samples import nights
from tests.verification import network
from tests.verification.network import HEIGHT, IS_LAND, counts

LEVEL = {"variable": "t2m", "scheme": "lowest level"}  # whose values are the state's own
STATIONS = {"valley": (15, 400, 1.0), "peak": (8, 1800, -2.0), "shore": (3.3, 5, 4.0)}


def verify(state, reports, **options):
    return clim923.verify(state, reports, schemes=["revised"], **options)


def test_scores_are_those_computed_by_hand(caplog):
    reports = network.reports(STATIONS)
    reports.loc[reports["time"].dt.hour == 12, "t2m_obs"] -= 1  # the errors are 1, 2, −2, −1, 4 and 5
    scores = verify(network.whole_state(), reports).sel(LEVEL)
    overall = [float(scores[name]) for name in ("count", "bias", "rmse", "stdev")]
    assert overall == pytest.approx([6, 1.5, np.sqrt(51 / 6), 2.5])
    assert scores["bias_by_hour"].to_series().to_dict() == pytest.approx({0: 1, 12: 2})
    by_station = scores.sel(station=list(STATIONS))
    assert by_station["bias_by_station"].values == pytest.approx([1.5, -1.5, 4.5])
    assert by_station["height_correction"].values == pytest.approx([5.2, -8.45, 0.6175])
    by_height = {"below 200 m": 4.5, "200 to 500 m": 1.5, "above 1500 m": -1.5}
    assert scores["bias_by_height"].to_series().to_dict() == pytest.approx(by_height)
    assert all(scores[f"count_by_{by}"].sum() == 6 for by in ("hour", "height", "station", "stability"))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("options", "shore", "moved"),
    [
        ({}, 4.0, 1),
        ({"nearest_land": False}, 16.0, 0),
        ({"land_distance": 7000}, 16.0, 0),  # the land cell's centre is 7.3 km away
        ({"land_distance": 7500}, 4.0, 1),
        ({"height_correction": False}, 4.0 - 0.6175, 1),
    ],
)
def test_both_rules_and_their_switches(options, shore, moved):
    reports = network.reports({"shore": STATIONS["shore"], "buoy": (0.5, 0, 0.0), "far": (60, 0, 0.0)})
    report = verify(network.whole_state(), reports, **options)
    assert report["bias_by_station"].sel(LEVEL).values == pytest.approx([shore, 12.0])
    fates = (
        "stations moved to the nearest land cell",
        "stations left in a water cell",
        "stations outside the domain",
    )
    assert [counts(report)[fate] for fate in fates] == [moved, 2 - moved, 1]


def test_model_height_comes_from_the_state_else_from_the_clim_files(caplog):
    reports, other = network.reports({"valley": (15, 400, 0.0)}), network.clim(height=HEIGHT + 100)

    def bias(state, **options):
        return float(verify(state, reports, **options)["bias"].sel(LEVEL))

    assert bias(network.whole_state().drop_vars(["z0", "z0h"]), clim=other) == pytest.approx(0, abs=1e-9)
    assert bias(network.state(), clim=other) == pytest.approx(0.65)
    geopotential = (("y", "x"), 9.80665 * HEIGHT, {"units": "m2 s-2"})
    assert bias(network.state().assign(surface_geopotential=geopotential), z0=0.1) == pytest.approx(
        0, abs=1e-9
    )
    assert "unknown" not in caplog.text
    assert bias(network.state(), z0=0.1) == pytest.approx(-5.2) and "model's height is unknown" in caplog.text


def test_station_without_a_height_is_counted_and_not_corrected():
    report = verify(network.whole_state(), network.reports({"valley": (15, 400, 0), "x": (15, np.nan, 0)}))
    assert report["height_correction"].values == pytest.approx([5.2, 0])
    assert (
        counts(report)["stations not corrected, for lack of a height"] == 1 and "unknown" in report["height"]
    )


def test_table_of_places_takes_land_and_height_from_the_clim_files(tmp_path):
    reports = network.reports({"shore": STATIONS["shore"]})
    air = {"t_l": 274.0, "t_s": 270.0, "z_l": 10, "p_s": 1e5, "rh_l": 0.7, "wind_l": 3}
    verify(reports.assign(**air), None, clim=network.clim(z0=0.5), pairs=tmp_path / "pairs.csv")
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    on_land = screen_level(air | {"z0": 0.5, "z0h": 0.05})["t2m"]
    assert pairs["t2m_revised:1"][0] == pytest.approx(on_land + 0.6175)
    assert pairs["lon"].tolist() == pytest.approx(reports["lon"].tolist())


def test_history_files_give_their_height_and_the_same_values_as_diagnose(tmp_path):
    hills = 500 + 300 * grids.WAVE
    files = [grids.history(tmp_path, hour, orography=hills) for hour in range(3)]
    whole = clim923.diagnose(files, z0=0.3).isel(y=9, x=15)
    reports = network.reports({"A": (15, 200, 0)}, whole["time"].values)
    reports["t2m_obs"] = whole["t2m"].values + 0.0065 * (hills[9, 15] - 200)
    assert verify(files, reports, z0=0.3)["rmse"].sel(scheme="revised:1").item() < 1e-9


def test_faulty_reports_are_left_out_and_counted(caplog):
    times = pd.date_range("2024-01-10", periods=8, freq="h")
    reports = network.reports({"A": (15, 400, 1.0)}, times)
    reports.loc[[0, 1, 2], "t2m_obs"] = -99, 9999, 350
    winds = reports[5:].drop(columns="t2m_obs").assign(wind10_obs=2.0)
    report = verify(network.whole_state(times), pd.concat([reports, reports[3:4].assign(t2m_obs=280), winds]))
    assert report["count"].sel(scheme="lowest level").values.tolist() == [4, 3]
    assert report["rmse"].sel(scheme="lowest level").values == pytest.approx([1, 1])
    fates = {"gap marks of t2m": 2, "gross errors of t2m": 1, "reports that contradict each other": 2}
    assert fates.items() <= counts(report).items() and "1 gross error of t2m" in caplog.text


def test_limits_can_be_widened_for_a_polar_plateau():
    state = nights(1).assign(t_l=215.0, t_s=212.0, q_l=1e-6, q_s=1e-6, t2m_obs=214.0)
    assert verify(state, None, t2m_limits=(180, 333))["bias"].sel(LEVEL) == pytest.approx(1)


def test_humidity_from_the_dew_point():
    reports = network.reports({"A": (15, 400, 0)}).assign(t2m_obs=293.15, Td2m=283.15)
    scores = verify(network.whole_state(), reports).sel(variable="rh2m", scheme="lowest level")
    assert scores["bias"] == pytest.approx(0.7 - 1228.1 / 2338.8, abs=1e-3)  # tabulated pressures, in Pa


def test_file_with_nothing_but_screen_fields_is_scored():
    state = network.whole_state()[["t_l", "land", "orography"]].rename(t_l="t2m")
    report = clim923.verify(state, network.reports(STATIONS))
    assert report["bias"].sel(variable="t2m", scheme="model's own") == pytest.approx(1.0)


def test_real_reports_through_the_command(reference, cli, tmp_path):
    times = pd.date_range("2019-02-17", periods=3, freq="3h")
    network.whole_state(times).to_netcdf(tmp_path / "state.nc")
    vobs = sorted((reference / "stations").glob("vobs*"))
    outcome = cli(
        "verify", tmp_path / "state.nc", "--scheme", "revised", "--pairs", tmp_path / "p.csv", "--obs", *vobs
    )
    assert outcome.code == 0 and "warning" not in outcome.err and f"{5464 + 5833 + 5349}" in outcome.out
    ljubljana = pd.read_csv(tmp_path / "p.csv").query("station == 14015")
    assert len(ljubljana) == 3 and ljubljana["elevation"].between(290, 310).all()


def test_pairs_json_and_page_agree_and_keep_names_as_text(cli, tmp_path):
    names = ["=1+1", "<script>alert(1)</script> $a_$", "007"]
    network.reports(dict(zip(names, STATIONS.values(), strict=True))).to_csv(
        tmp_path / "obs.csv", index=False
    )
    network.whole_state().to_netcdf(tmp_path / "state.nc")
    files = {
        flag: tmp_path / name for flag, name in (("--pairs", "p.csv"), ("--json", "s.json"), ("-o", "r.html"))
    }
    options = [word for pair in files.items() for word in pair]
    outcome = cli(
        "verify", tmp_path / "state.nc", "--obs", tmp_path / "obs.csv", "--scheme", "revised", *options
    )
    assert outcome.out.splitlines()[1].split()[:5] == ["scheme", "bias", "RMSE", "stdev", "count"]
    pairs = pd.read_csv(files["--pairs"], dtype={"station": str})
    assert pairs.columns[:6].tolist() == ["station", "time", "lat", "lon", "t2m_obs", "height_correction"]
    assert pairs["station"][:3].tolist() == ["'=1+1", *names[1:]]
    scores = json.loads(files["--json"].read_text("utf-8"))
    assert scores["scores"][0]["bias"] == pytest.approx((pairs["t2m_revised:1"] - pairs["t2m_obs"]).mean())
    assert {row["station"] for row in scores["scores_by_station"]} == set(names)
    page = files["-o"].read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert all(words in page for words in ("Map of the stations", "The daily cycle", "worst of 3 stations"))


def test_suffix_chooses_the_format(cli, tmp_path):
    nights(1).assign(t2m_obs=270.0).to_csv(tmp_path / "state.csv", index=False)

    def run(*options):
        return cli("verify", tmp_path / "state.csv", "--scheme", "revised", *options)

    printed = [run("-o", tmp_path / f"scores.{suffix}").out for suffix in ("csv", "json", "nc", "txt")]
    bias = pd.read_csv(tmp_path / "scores.csv")["bias"][0]
    assert json.loads((tmp_path / "scores.json").read_bytes())["scores"][0]["bias"] == pytest.approx(bias)
    assert xr.load_dataset(tmp_path / "scores.nc")["bias"][0, 0] == pytest.approx(bias)
    assert printed[3].startswith((tmp_path / "scores.txt").read_text("utf-8"))
    for flag, name in (("-o", "x.pdf"), ("--pairs", "x.nc"), ("--json", "x.csv")):
        assert "End its name in" in run(flag, tmp_path / name).err
    assert "two outputs" in run("-o", tmp_path / "x.csv", "--pairs", tmp_path / "x.csv").err
    assert "is an input" in run("--pairs", tmp_path / "state.csv", "--overwrite").err
    assert not list(tmp_path.glob("x.*"))


def test_fit_allows_for_height_and_ends_with_the_namelist_line(cli, tmp_path):
    state = nights(4).assign(orography=500.0, elevation=300.0)
    state["t2m_obs"] = (
        screen_level(state, clim923.surface_layer.Physics.named("alaro1").replace(a=2.5))["t2m"] + 1.3
    )
    state.to_csv(tmp_path / "state.csv", index=False)
    outcome = cli(
        "verify", tmp_path / "state.csv", "--scheme", "revised", "--fit", "--json", tmp_path / "s.json"
    )
    assert "The curve of the fit" in outcome.out and "flat" not in outcome.out
    (tmp_path / "fort.4").write_text(outcome.out.splitlines()[-1] + "\n&NAMPHY LCOEFKSURF=T /\n")
    assert clim923.surface_layer.Physics.from_namelist(tmp_path / "fort.4").a == 2.5
    windy = verify(state.assign(wind_l=25.0), None, fit=True)
    assert "The minimum is flat" in windy.attrs["fit_advice"] and np.ptp(windy["fit_curve"][0].values) < 0.5


@pytest.mark.parametrize("kind", ["fa", "netcdf"])
def test_memory_does_not_grow_with_the_files(tmp_path, kind):
    domain = make_domain((46.0, 15.0), (200, 200), 2000.0)
    times, field = pd.date_range("2024-01-10", periods=16, freq="h"), np.ones(domain.extended_shape)
    air = {"t_l": 275, "q_l": 0.003, "u_l": 2, "v_l": 1, "p_s": 1e5, "t_s": 272}
    names = [f"S002{name}" for name in ("TEMPERATURE", "HUMI.SPECIFI", "WIND.U.PHYS", "WIND.V.PHYS")]
    articles = dict(
        zip(
            [*names, "SURFPRESSION", "SURFTEMPERATURE"],
            (fa.encode(v * field) for v in air.values()),
            strict=True,
        )
    )
    fields = grid_dataset(domain).assign({k: (("y", "x"), v * field[:200, :200]) for k, v in air.items()})
    files = [tmp_path / f"{kind}{hour}" for hour in range(len(times))]
    for path, time in zip(files, times, strict=True):
        if kind == "fa":
            frame = fa.Frame(domain, "TEST", hybrid_a=(0, 0, 0), hybrid_b=(0, 0.997, 1))
            fa.write_fa(path, frame, fa.Date(time.to_pydatetime()), articles)
        else:
            fields.assign(z_l=10.0).assign_coords(time=time).to_netcdf(path)
    surface = {"land_sea_mask": field[:200, :200], "z0": np.full((1, 200, 200), 0.1)}
    clim, peaks = network.clim_dataset(domain, surface, [1]), []
    for count in (2, 4, 16):  # the first run loads the libraries
        tracemalloc.start()
        report = verify(files[:count], network.reports({"A": (10, 0, 0)}, times), clim=clim)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert report["count"].sel(LEVEL) == count and report["bias"].sel(LEVEL) == pytest.approx(1)
    assert peaks[2] - peaks[1] < 12 * field.nbytes / 3  # a third of what one field of each file would take


def test_netcdf_files_are_closed_after_their_turn(tmp_path):
    """An open file keeps a cache of its fields, which tracemalloc does not see."""
    times = pd.date_range("2024-01-10", periods=4, freq="h")
    for time in times:
        network.whole_state([time]).to_netcdf(tmp_path / f"{time.hour}.nc")
    report = verify(tmp_path, network.reports(STATIONS, times))
    still_open = [key for key in FILE_CACHE if str(tmp_path) in str(key)]
    assert report["count"].sel(LEVEL) == 12 and len(still_open) <= 1


def test_netcdf_files_must_agree(tmp_path):
    first, second = (network.whole_state([time]) for time in ("2024-01-10T00", "2024-01-10T12"))
    first.to_netcdf(tmp_path / "a.nc")
    second.assign(t_l=second["t_l"] + 2, land=(("x", "y"), 1.0 * IS_LAND.T)).to_netcdf(tmp_path / "b.nc")
    assert verify(tmp_path, network.reports(STATIONS))["bias_by_hour"].sel(LEVEL).values == pytest.approx(
        [1, 3]
    )
    second.isel(x=slice(1, None)).to_netcdf(tmp_path / "c.nc")
    with pytest.raises(clim923.InputError, match=r"c\.nc is on another grid"):
        verify(tmp_path / "*.nc", network.reports(STATIONS))
