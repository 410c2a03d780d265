import numpy as np

from clim923.reports.conventions import explain_values


def test_a_map_near_the_square_of_a_constant_is_no_convention():
    varying = np.linspace(3.6, 4.4, 50)
    assert explain_values("anisotropy", varying, np.full(50, 2.0)) == ""
    assert explain_values("anisotropy", varying, np.sqrt(varying)) == "A is the square of B"
