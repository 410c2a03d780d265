"""The rules against closed forms, and the chain's promises for any sampler but the legacy one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clim923
from clim923.inputs.catalogue import INPUTS
from clim923.pipeline.chain import Chain, Run
from clim923.pipeline.stages import base as stage
from clim923.pipeline.stages import regional as stage_regional
from clim923.settings import Settings
from pgd.layout import make_domain
from pgd.projection import rotated_tensor
from steps import roughness, soil_water
from steps.anisotropy import anisotropy_and_direction, principal_direction
from steps.fields import FIELDS, SurfaceType
from steps.regional import Window
from steps.smoothing import smooth
from steps.surface_type import voted_type
from steps.temperature import lagged

DOMAIN = make_domain((45, 15), (13, 9), 10000)
STARTER_LIKE = set(INPUTS) - {"dew_point", "ice_cap_fraction", "deep_temperature", "deep_soil_water"}


@given(st.floats(-7, 7), st.floats(-3, 3), st.floats(0, 0.9))
def test_direction_and_anisotropy_of_an_ellipse(bearing, east, ratio):
    cos, sin = np.cos([bearing]), np.sin([bearing])
    tensor = cos**2 + (ratio * sin) ** 2, sin**2 + (ratio * cos) ** 2, (1 - ratio**2) * cos * sin
    anisotropy, direction = anisotropy_and_direction(*rotated_tensor(*tensor, east))
    assert anisotropy == pytest.approx(ratio, abs=1e-7)
    assert np.sin(direction - bearing - east) == pytest.approx(0, abs=1e-12)
    assert -np.pi / 2 < direction <= np.pi / 2


def test_flat_ground_and_the_end_of_the_range():
    assert np.ravel(anisotropy_and_direction(*np.zeros((3, 1)))).tolist() == [1, 0]
    assert principal_direction([-np.pi / 2, np.pi / 2, 0.3]).tolist() == [np.pi / 2, np.pi / 2, 0.3]


def test_two_scales_share_the_variance():
    assert roughness.two_scale_roughness(np.array([10.0, 30.0]), 400.0, 1e-4, 1e-6) == pytest.approx([1, 4.5])


def test_smoother_ignores_water():
    values, land = np.array([[1.0, 7.0, 1000.0]]), np.array([[True, True, False]])
    assert smooth(values, land, 1)[0] == pytest.approx([14 / 8, 43 / 7, 1000])


@given(st.integers(1, 5), st.integers(1, 12), st.floats(0, 1))
def test_lag_solves_the_heat_equation(harmonic, month, depth):
    phase, delay = 2 * np.pi * harmonic * np.arange(12) / 12, depth * np.sqrt(harmonic)
    expected = 280 + np.exp(-delay) * np.cos(phase[month - 1] - delay)
    assert lagged(280 + np.cos(phase), month, depth) == pytest.approx(expected, abs=1e-10)


def test_soil_water_follows_tabulated_vapour_pressures():
    water = soil_water.soil_water_from_humidity(np.array([293.15, 280.0]), np.array([283.15, 285.0]))
    assert (1 - np.cos(np.pi * water)) / 2 == pytest.approx([1228.1 / 2338.8, 1], abs=1e-3)


def test_vote_needs_a_quarter_and_ties_go_up():
    votes = {SurfaceType.LOW_VEGETATION: np.array([1.0, 3, 4]), SurfaceType.FOREST: np.array([1.0, 3, 2])}
    assert voted_type(np.full(3, 2.0), votes, np.full(3, 8.0)).tolist() == [2, 4, 3]


def test_blend_keeps_the_originals_rounding():
    three = np.array([3.0])
    assert Window(three, three, np.ones(1)).blend(np.array([0.06]), np.zeros(1)) < 0.02


class Noise:
    """Any plausible values, unrelated to each other, and often at the ends of their ranges."""

    notes = ()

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


def run(samplers, steps=None, months=(1, 7)):
    runs = [Run(run.step, settings, DOMAIN) for run, settings in Settings(steps=steps).plan()]
    chain = Chain(runs, samplers, months)
    constants = chain.constants().fields
    return [constants | fields for _, fields in chain.months()]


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
    sampler = Noise(STARTER_LIKE)
    run([sampler])
    assert len(sampler.asked) == len(set(sampler.asked))
    assert {name for name, _ in sampler.asked} == set(sampler.checked) == STARTER_LIKE


def test_a_better_source_also_governs_what_is_derived_from_it():
    own = Noise(["surface_temperature", "dew_point"], surface_temperature=280, dew_point=280)
    fields = run([own, Noise(INPUTS)], (1, 2, 3))[0]
    np.testing.assert_allclose(fields["deep_temperature"], fields["surface_temperature"])
    np.testing.assert_allclose(fields["deep_soil_water"], 1)


def test_blocks_do_not_show(monkeypatch, adriatic, inputs):
    def build():
        return clim923.build(sorted(adriatic.glob("fort.4_?")), e923_data=inputs, months=[1])

    whole = build()
    for module in (stage, stage_regional):
        monkeypatch.setattr(module, "BLOCK", 250)
    assert build().identical(whole)
