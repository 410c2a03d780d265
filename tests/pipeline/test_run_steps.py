"""What the steps promise together, whatever the provider of their inputs."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import clim923
from clim923.inputs.catalogue import INPUTS
from clim923.inputs.provider import Provider, Run
from clim923.pipeline import blocks
from clim923.pipeline.plan import plan_build
from clim923.pipeline.run_steps import run_steps
from clim923.settings import Settings
from pgd.layout import make_domain
from steps.fields import FIELDS

DOMAIN = make_domain((45, 15), (13, 9), 10000)
STARTER_LIKE = set(INPUTS) - {"dew_point", "ice_cap_fraction", "deep_temperature", "deep_soil_water"}


class Noise(Provider):
    """Any plausible values, unrelated to each other, and often at the ends of their ranges."""

    def __init__(self, names, seed=0, **fixed):
        self.supplies, self.seed, self.fixed, self.asked = dict.fromkeys(names, "noise"), seed, fixed, []

    def check(self, names):
        self.checked = names

    def sample(self, request):
        self.asked += [(name, request.month) for name in request.names]
        return {name: self.values(name, request) for name in request.names}

    def values(self, name, request):
        random = np.random.default_rng([self.seed, list(INPUTS).index(name), request.month or 0])
        share = np.clip(random.uniform(-0.2, 1.2, DOMAIN.shape), 0, 1)
        low, high = (260, 310) if INPUTS[name].unit == "K" else INPUTS[name].plausible
        values = np.full(DOMAIN.shape, self.fixed.get(name, low + share * (high - low)), dtype=float)
        if name == "surface_type":
            land = request.fields["land_sea_mask"] == 1
            values = np.where(land, 2 + np.round(2 * share), 1 + 4 * np.round(share))
        values.flags.writeable = False
        return values


def run(providers, steps=None, months=(1, 7)):
    runs = [Run(run.step, settings, DOMAIN) for run, settings in Settings(steps=steps).plan()]
    constants, by_month = run_steps(plan_build(Settings(months=months), runs, providers))
    return [constants.fields | fields for _, fields in by_month]


@given(st.integers(0, 10**6), st.sampled_from([None, (1, 2, 3), (1, 2, 3, 4)]))
def test_no_quirk_without_the_legacy_files(seed, steps):
    for fields in run([Noise(STARTER_LIKE, seed)], steps):
        water = fields["land_sea_mask"] == 0
        frozen = fields["surface_temperature"] <= 271.23
        np.testing.assert_array_equal(water, fields["land_fraction"] < 0.5)
        for name, values in fields.items():
            field = FIELDS[name]
            if not name.startswith("orography") and not name.endswith("temperature"):
                assert values.min() >= field.bounds[0], name
                assert values.max() <= field.bounds[1] or name.startswith("z0"), name
            if field.sea_value is not None and name not in ("land_fraction", "surface_type"):
                assert (values[water & ~frozen] == field.sea_value).all(), name
        assert (fields["albedo"][water & frozen] == 0.65).all()
        assert (fields["direction"] > -np.pi / 2).all()
        assert (fields["clay"] + fields["sand"] <= 100 + 1e-12).all()
        assert (fields["vegetation"] <= fields["vegetation_max"]).all()
        assert (fields["soil_depth"] <= fields["soil_depth_max"]).all()
        np.testing.assert_array_equal(fields["relaxation_temperature"], fields["deep_temperature"])
        np.testing.assert_array_equal(fields["relaxation_soil_water"], fields["deep_soil_water"])
        if "lai" in fields:
            assert (fields["stomatal_resistance"][fields["lai"] == 0] == 5000).all()


def test_the_sea_has_no_ripples_and_lakes_cool_with_height():
    fields = run([Noise(STARTER_LIKE, sst=290)])[0]
    sea, lake = (fields["surface_type"] == code for code in (1, 5))
    assert (fields["surface_temperature"][sea] == 290).all()
    np.testing.assert_allclose(
        fields["surface_temperature"][lake], 290 - 0.0065 * fields["orography_mean"][lake]
    )


def test_nothing_is_sampled_twice():
    provider = Noise(STARTER_LIKE)
    run([provider])
    assert len(provider.asked) == len(set(provider.asked))
    assert {name for name, _ in provider.asked} == set(provider.checked) == STARTER_LIKE


def test_a_better_source_also_governs_what_is_derived_from_it():
    own = Noise(["surface_temperature", "dew_point"], surface_temperature=280, dew_point=280)
    fields = run([own, Noise(INPUTS)], (1, 2, 3))[0]
    np.testing.assert_allclose(fields["deep_temperature"], fields["surface_temperature"])
    np.testing.assert_allclose(fields["deep_soil_water"], 1)


def test_blocks_do_not_show(monkeypatch, adriatic, inputs):
    def build():
        return clim923.build(sorted(adriatic.glob("fort.4_?")), e923_data=inputs, months=[1])

    whole = build()
    monkeypatch.setattr(blocks, "BLOCK", 250)
    monkeypatch.setattr("pgd.row_bands.BAND_POINTS", 250)
    assert build().identical(whole)
