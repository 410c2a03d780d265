import numpy as np
import pandas as pd
import pytest

import clim923
from tests.surface_layer import grids
from tests.surface_layer.samples import NIGHT, random_columns

AIR = {name: value for name, value in NIGHT.items() if not name.startswith("z0")}


def test_z0_carries_z0h_with_it(caplog):
    on_clim = clim923.diagnose(AIR | {"lat": [46.0], "lon": 15.0, "month": 3}, clim=grids.clim(), z0=0.03)
    assert (
        on_clim["z0h"].item() == pytest.approx(0.003) and "in the clim files" in on_clim.attrs["assumptions"]
    )
    assert "has its own" not in caplog.text
    assert clim923.diagnose(NIGHT, z0=0.002)["z0h"].item() == pytest.approx(0.0002)
    assert clim923.diagnose(NIGHT, z0=0.002, z0h=0.001)["z0h"].item() == 0.001
    assert clim923.diagnose(AIR, z0=0.002)["z0h"].item() == 0.002
    assert clim923.diagnose(AIR | {"z0h": 0.001}, z0=0.5)["z0h"].item() == 0.001


def test_temperature_beyond_its_ends_is_counted(caplog):
    day = AIR | {
        "t_l": 295,
        "t_s": 305,
        "q_l": 0.007,
        "q_s": 0.01,
        "u_l": [0, 0, 9],
        "v_l": 0,
        "z0": 1,
        "z0h": 0.1,
    }
    t2m = clim923.diagnose(day, physics="surfex", scheme="paulson")["t2m"].values
    outside = int(((t2m > 305.2) | (t2m < 294.8)).sum())
    assert outside == 2 and "t2m lies outside the range from t_s to t_l in 2 of 3 rows" in caplog.text


@pytest.mark.parametrize("scheme", ["geleyn", "kullmann", "revised", "canopy"])
def test_interpolating_schemes_raise_no_warning(caplog, scheme):
    for inversion in ((-8, 8), (-0.3, 0.3)):
        clim923.diagnose(random_columns(500, inversion=inversion), scheme=scheme)
    assert "outside the range" not in caplog.text and "only that level" not in caplog.text


@pytest.mark.parametrize("scheme", ["revised", "canopy"])
def test_wind_of_a_low_level_is_counted(caplog, scheme):
    state = pd.DataFrame(NIGHT | {"z_l": [5.0, 10.0, 17.0]})
    assert clim923.diagnose(state, scheme=scheme)["wind10"][0] == pytest.approx(np.hypot(2, 1))
    assert "In 1 of 3 rows the lowest level is below 10 m" in caplog.text
    caplog.clear()
    clim923.diagnose(state, scheme=scheme, results=["t2m"])
    assert "below 10 m" not in caplog.text
    clim923.verify(state.assign(wind10_obs=2.0), schemes=[scheme])
    assert "In 1 of 3 rows the lowest level is below 10 m" in caplog.text


@pytest.mark.parametrize("name", ["out.html", "out.json", "out.xlsx", "out.grib", "out.csv.gz"])
def test_suffix_of_another_format_is_refused(tmp_path, name):
    with pytest.raises(clim923.InputError, match=r"End its name in \.csv, \.nc or \.fa"):
        clim923.diagnose(NIGHT, tmp_path / name)


def test_zone_in_the_heading_of_a_state_chooses_the_month(tmp_path):
    pd.DataFrame([AIR | {"lat": 46.0, "lon": 15.0, "time [CET]": "2024-03-01 00:30"}]).to_csv(
        tmp_path / "s.csv"
    )
    assert int(clim923.diagnose(tmp_path / "s.csv", clim=grids.clim())["z0"].item()) == 2
