import numpy as np
import pandas as pd
import pytest

import clim923
from clim923.surface_layer import Physics, canopy, screen_level
from pgd.tables import read_table
from tests.surface_layer import grids
from tests.surface_layer.grids import DOMAIN
from tests.surface_layer.samples import nights

ALARO1 = Physics.named("alaro1")
# Bias and RMSE (K): all hours, clear nights, calm ones, and clear nights with T_s from longwave radiation.
MAST = {
    "geleyn": [-2.47, 3.29, -3.44, 4.06, -5.34, 5.54, -1.25, 2.12],
    "kullmann:5": [-0.50, 0.98, -0.24, 0.81, 0.57, 0.65, 0.18, 0.52],
    "kullmann:35": [-1.49, 1.98, -1.92, 2.21, -1.37, 1.58, -0.69, 1.25],
    "mixed": [-1.58, 2.09, -1.99, 2.29, -1.65, 1.99, -0.69, 1.25],
    "revised:1": [-1.71, 2.19, -2.22, 2.56, -3.19, 3.32, -0.70, 1.31],
    "revised:10": [-0.98, 1.26, -1.10, 1.32, -1.64, 1.73, -0.13, 0.71],
    "revised:1000": [-0.32, 0.54, -0.11, 0.46, -0.40, 0.54, 0.40, 0.61],
    "lowest level": [0.56, 0.79, 1.10, 1.16, 0.92, 0.96, 1.10, 1.16],
}


def observed(state, **changes):
    return state.assign(t2m_obs=screen_level(state, ALARO1.replace(**changes))["t2m"])


def counts(report):
    return report["records"].to_series().to_dict()


@pytest.fixture
def mast(reference):
    return read_table(reference / "mast" / "sos_kettle_ponds_2023.csv").assign(z0=1e-3, z0h=1e-4)


def test_mast_scores(mast):
    clear = mast.query("sw_down < 5 and lw_down - lw_up < -40 and t_l - t_s > 3")
    samples = (mast, clear, clear.query("wind_l < 2"), clear.assign(t_s=clear["t_s_longwave"]))
    reports = [clim923.verify(sample).sel(variable="t2m") for sample in samples]
    assert [int(report["count"][0]) for report in reports] == [906, 256, 66, 256]
    for scheme, expected in MAST.items():
        found = [float(report[name].sel(scheme=scheme)) for report in reports for name in ("bias", "rmse")]
        assert found == pytest.approx(expected, abs=0.01), scheme
    louis = clim923.verify(clear, physics="alaro0", schemes=["geleyn", "mixed", "revised"]).sel(
        variable="t2m"
    )
    assert louis["bias"][:3].values == pytest.approx([-3.27, -2.72, -2.54], abs=0.01)
    assert louis["rmse"][:3].values == pytest.approx([3.66, 2.97, 2.79], abs=0.01)


def test_canopy_in_the_masts_calm_inversions(mast):
    strong = mast.query("t_l - t_s > 3")
    t2m, calm = canopy(strong)["t2m"], strong["wind_l"] < 2
    assert ((strong["t_s"] < t2m) & (t2m < strong["t_l"])).all()
    warmer = t2m - screen_level(strong, ALARO1.replace(scheme="geleyn"))["t2m"]
    assert warmer.mean() > 1 and (warmer[calm] > 0).all()


def test_scores_by_class_are_those_of_the_errors():
    state = observed(nights(2))
    state["lead"] = np.arange(48) % 12
    state["t2m_obs"] -= 0.1 * state["lead"] + np.where(np.arange(48) < 24, 1.0, -1.0)
    scores = clim923.verify(state, schemes=["revised"]).sel(variable="t2m", scheme="revised:1")
    assert scores["bias_by_lead"].values == pytest.approx(0.1 * np.arange(12), abs=1e-9)
    assert scores["stdev_by_lead"].values == pytest.approx(1.0)
    assert scores["rmse_by_hour"].sel(hour=17) == pytest.approx(np.hypot(0.5, 1.0))
    assert scores["bias"] == pytest.approx(0.55) and scores["count_by_stability"].sum() == 48


def test_oscillation_is_the_amplitude_of_a_flip_flop_on_any_trend():
    hours = np.delete(np.arange(40), [17, 18])
    state = pd.DataFrame(
        {"time": pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h"), "trend": 5.0 * hours}
    )
    state = pd.concat(
        [state.assign(station=name, cd=name + 0.2 * (-1) ** hours + hours) for name in (100, 900)]
    )
    report = clim923.verify(state.sample(frac=1, random_state=0), variables=["cd", "trend"])
    assert report["oscillation"].values == pytest.approx([0.2, 0])
    assert report["largest_jump"].values == pytest.approx([1.4, 5])


def test_oscillation_exposes_the_mixed_scheme_without_observations():
    found = clim923.verify(nights().assign(wind_l=lambda table: table["wind_l"] - 0.5))["oscillation"]
    assert found.sel(series="t2m mixed") > 2 * found.sel(series="t2m revised:1")
    assert {"cd", "ch", "wind_l"} < set(found["series"].values)


@pytest.mark.parametrize(("scheme", "a"), [("revised", 2.7), ("kullmann", 12.0)])
def test_fit_recovers_a_known_parameter(scheme, a):
    state = observed(nights(), scheme=scheme, a=a)
    exact = clim923.verify(state, schemes=["geleyn"], fit=True)
    assert exact["fit_a"].sel(fitted=scheme) == pytest.approx(a, rel=1e-4) and not exact.attrs["fit_outside"]
    state["t2m_obs"] += np.random.default_rng(0).normal(0, 0.2, len(state))
    noisy = clim923.verify(state, schemes=["geleyn"], fit=True).sel(fitted=scheme)
    assert 0.8 * a < noisy["fit_low"] < a < noisy["fit_high"] < 1.2 * a
    assert noisy["fit_rmse"] <= noisy["fit_withheld_rmse"] < 0.23 < noisy["fit_usual_rmse"]


def test_fit_warns_of_a_model_bias_and_can_aim_at_canopy(caplog):
    clim923.verify(nights(4).assign(t2m_obs=lambda table: table["t_l"] + 1), schemes=["geleyn"], fit=True)
    assert "hides a model bias" in caplog.text and "at its limit" in caplog.text
    report = clim923.verify(nights(4), schemes=["geleyn"], fit=True)
    assert "Canopy" in report.attrs["fit_basis"] and (report["fit_rmse"] <= report["fit_usual_rmse"]).all()


@pytest.mark.parametrize("by", [["station"], ["lat", "lon"]])
def test_every_report_is_accounted_for(by, caplog):
    places = {"station": ["011", "B", "C"], "lat": [45.0, 46.0, 47.0], "lon": [15.0, 16.0, 17.0]}
    a, b, c = (observed(nights(1, k)).assign(**{key: places[key][k] for key in by}) for k in range(3))
    state = pd.concat([a, b], ignore_index=True).drop(columns="t2m_obs")
    state.loc[0, "t_l"] = np.nan
    late = a[:2].assign(time=a["time"][:2] + pd.Timedelta("20min"))
    reports = pd.concat([b[4:], a, c, late, a[:1]])[[*by, "time", "t2m_obs"]].replace({"011": "11"})
    report = clim923.verify(state, reports, schemes=["revised"])
    assert report["rmse"].sel(scheme="revised:1") < 1e-12
    assert counts(report) == {
        "reports read": 71,
        "stations that the state lacks": 1,
        "reports of places that the state lacks": 24,
        "reports without a time": 0,
        "reports given twice": 1,
        "reports at unmatched times": 2,
        "rows of the state": 48,
        "rows with a gap in the state": 1,
        "rows without an observed t2m": 4,
        "rows scored": 43,
    }
    assert "2 reports at unmatched times" in caplog.text


def test_history_files_against_stations(cli, tmp_path):
    files = [grids.history(tmp_path, hour, wind=1.2 + 0.2 * (-1) ** hour) for hour in range(4)]
    truth = clim923.diagnose(files).isel(y=6, x=9)
    lat, lon = DOMAIN.to_lat_lon(9.3, 5.8)
    inside = {
        "station": "<script>",
        "lat": lat,
        "lon": lon,
        "time": truth["time"],
        "t2m_obs": truth["t2m"] - 1,
    }
    reports = pd.DataFrame(inside | {"wind10_obs": truth["wind10"]})
    pd.concat([reports, reports.assign(station="far", lat=-30.0)]).to_csv(tmp_path / "obs.csv", index=False)

    report = clim923.verify(files, tmp_path / "obs.csv", schemes=["revised"])
    assert report["bias_by_lead"].sel(scheme="revised:1").values == pytest.approx(
        np.array([[1] * 4, [0] * 4]), abs=1e-9
    )
    assert report["oscillation_map"].sel(series="u_l").values == pytest.approx(0.2)
    assert counts(report)["stations outside the domain"] == 1 and "model's own" in report["scheme"]

    outcome = cli("verify", *files, "--obs", tmp_path / "obs.csv", "-o", tmp_path / "report.html")
    assert outcome.code == 0 and "+1.00" in outcome.out and "4 reports outside the domain" in outcome.err
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page.lower() and "by lead time" in page and page.count("<img") == 11
    assert "oscillation_map" in clim923.verify(files[:3], schemes=["mixed"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.assign(t2m_obs=3.0), "°C"),
        (lambda table: table.assign(rh2m_obs=80.0), "per cent"),
        (lambda table: table.assign(time=table["time"] + pd.Timedelta(days=400)), "No report"),
        (lambda table: table.assign(time="01/02/2024 03:00"), "either number may be the month"),
        (lambda table: table.drop(columns="t2m_obs"), "none of"),
        (lambda table: pd.concat([table, table.assign(t2m_obs=280.0)]), "two different reports"),
    ],
)
def test_bad_observations_are_named(cli, tmp_path, change, words):
    nights(1).to_csv(tmp_path / "state.csv", index=False)
    change(observed(nights(1))[["time", "t2m_obs"]]).to_csv(tmp_path / "obs.csv", index=False)
    outcome = cli("verify", tmp_path / "state.csv", "--obs", tmp_path / "obs.csv")
    assert outcome.code == 2 and words in outcome.err and "obs.csv" in outcome.err


def test_gap_marker_in_a_wind_component_is_refused():
    with pytest.raises(clim923.InputError, match=r"u10_obs.*-9999"):
        clim923.verify(nights(1).assign(u10_obs=-9999, v10_obs=1.0), schemes=["geleyn"])


def test_columns_without_time_are_joined_by_id():
    state = nights(1).drop(columns="time").assign(id=range(24))
    reports = observed(state)[["id", "t2m_obs"]].iloc[::-2]
    scores = clim923.verify(state, reports, schemes=["revised"]).isel(variable=0, scheme=0)
    assert (scores["count"], scores["rmse"]) == (12, 0)


def test_moving_and_unnamed_stations_are_read_where_they_are():
    fields, hours = grids.clim(), nights(1)[:2]
    state = hours.set_index("time").to_xarray().assign_coords(fields.drop_dims("month").coords)
    state["t_l"] = state["t_l"] + 0.1 * state["lon"]
    cells = [state.isel(time=t, y=3, x=x) for t, x in ((0, 2), (1, 15), (1, 9))]
    reports = pd.DataFrame([{k: cell[k].values[()] for k in ("time", "lat", "lon", "t_l")} for cell in cells])
    reports = reports.rename(columns={"t_l": "t2m_obs"}).assign(station=["ship", "ship", None])
    scores = clim923.verify(state, reports, schemes=["geleyn"]).sel(variable="t2m", scheme="lowest level")
    assert (scores["count"], scores["rmse"]) == (3, 0)
