from pgd.errors import suggestion_or_choices

NAMES = ["orography", "urban_fraction", "z0"]


def test_a_slip_gets_the_nearest_name():
    assert suggestion_or_choices("orografy", NAMES) == "The nearest known one is 'orography'."


def test_another_word_gets_all_names():
    assert suggestion_or_choices("terrain", NAMES) == "Choose among orography, urban_fraction, z0."
