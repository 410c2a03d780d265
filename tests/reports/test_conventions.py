import numpy as np

from clim923.reports.conventions import explain_values


def test_a_map_near_the_square_of_a_constant_is_no_convention():
    varying = np.linspace(3.6, 4.4, 50)
    assert explain_values("anisotropy", varying, np.full(50, 2.0)) == ""
    assert explain_values("anisotropy", varying, np.sqrt(varying)) == "A is the square of B"


def test_a_convention_is_claimed_only_for_a_field_that_is_known_to_have_it():
    values = np.linspace(1.2, 2.8, 50)
    assert explain_values("soil_depth", values, values**2) == ""
    assert explain_values("soil_depth", values, values * 9.80665) == ""
    assert explain_values("z0", values, values * 100) == explain_values("lai", values, values * 100) == ""
    assert explain_values("albedo", values, values * 100).startswith("B is A times a factor 100")
