"""Draw docs/images/scheme-profiles.png with the function that draws the profiles on verify's page."""

from pathlib import Path

from clim923.surface_layer import Physics
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.pairs import rows_of_table
from clim923.verification.scheme_figures import profiles
from clim923.verification.scheme_values import run_schemes
from clim923.verification.schemes import parse_schemes
from clim923.verification.station_rules import Rules

NIGHTS = {"z_l": 10.0, "p_s": 1e5, "t_l": 276.0, "t_s": 270.0, "rh_l": 0.7, "z0": 0.1, "z0h": 0.01}
WINDS = [8.0, 6.0, 4.0, 3.0, 2.5, 2.0, 1.5, 1.0, 0.8]  # m/s; the figure picks 4, 1.5 and 1

if __name__ == "__main__":
    physics = Physics.named("alaro1")
    state = PreparedState.open(NIGHTS | {"wind_l": WINDS}, physics, None, None, None)
    schemes = parse_schemes(["geleyn", "kullmann", "revised:1", "revised:10", "canopy"], physics)
    figure = profiles(run_schemes(rows_of_table(state, None, None, None, Rules()), schemes, [], False, 1))
    assert figure is not None
    figure.set_size_inches(9, 3.2)
    figure.savefig(Path(__file__).parents[1] / "docs/images/scheme-profiles.png", dpi=85)
