"""SURFEX's rules against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgd.domain import Domain
from pgd.ecoclimap.cover_tiles import CoverOptions
from pgd.errors import InputError
from pgd.projection import Conformal
from pgd.surfex.covers import Covers, cover_shares, pruned, pure_covers, tile_fractions
from pgd.surfex.filling import plan_filling
from pgd.surfex.orography import HeightSums, OrographyOptions, filtered, orography_fields
from pgd.surfex.roughness import relief_roughness

N = 4  # sub-cells


def grid(nx, ny, dx=100.0, dy=100.0):
    """At the equator of a Mercator map, where so small a grid is true to a part in 10⁸."""
    return Domain(Conformal.tangent(0, 0), 0, 0, nx, ny, dx, dy)


def fields_of(surface, original=False, nx=6, ny=5):
    """With one pixel to a sub-cell, whose height is ``surface(x, y)``."""
    y, x = (np.indices((ny * N, nx * N)) + 0.5) * 100 / N
    tops = np.asarray(surface(x, y), np.float64)
    cells = tops.reshape(ny, N, nx, N)
    valid = np.isfinite(cells)
    count, heights = valid.sum((1, 3)).astype(float), np.where(valid, cells, 0)
    extremes = np.where(valid, cells, np.inf).min((1, 3)), cells.max((1, 3))
    none = np.zeros((ny, nx))
    sums = HeightSums(
        none, count, count, heights.sum((1, 3)), (heights**2).sum((1, 3)), *extremes, none, tops
    )
    return orography_fields(sums, none, none, grid(nx, ny), OrographyOptions(original=original))


@given(st.floats(-89, 90), st.floats(0.01, 1))
def test_a_plane_has_its_slope_and_bearing_but_no_obstacles(bearing, slope):
    angle = np.radians(bearing)
    fields = fields_of(lambda x, y: slope * (x * np.cos(angle) + y * np.sin(angle)))
    np.testing.assert_allclose(fields["SSO_SLOPE"], slope, rtol=1e-7)
    np.testing.assert_allclose((fields["SSO_DIR"] - bearing + 90) % 180, 90, atol=1e-6)
    assert fields["SSO_ANIS"].max() < 1e-6
    assert relief_roughness(fields)[1:-1, 1:-1].max() < 1e-9


@pytest.mark.parametrize("wavelength", [100, 200, 600])  # 4 to 24 sub-cells
@pytest.mark.parametrize("bearing", [45, -45])
def test_staggered_slopes_give_a_diagonal_ridge_a_known_anisotropy(wavelength, bearing):
    k, step = 2 * np.pi / wavelength, 100 / N
    fields = fields_of(lambda x, y: np.sin(k * (x + np.sign(bearing) * y)), nx=7, ny=7)
    # Summed over whole waves, the cells' tensors give that of the ridge.
    steep, gentle = (fields["SSO_SLOPE"][:6, :6] * f for f in (1, fields["SSO_ANIS"][:6, :6]))
    spread = (steep**2 - gentle**2) * np.exp(2j * np.radians(fields["SSO_DIR"][:6, :6]))
    total, axis = (steep**2 + gentle**2).sum(), spread.sum()
    anisotropy = np.sqrt(max(total - abs(axis), 0) / (total + abs(axis)))
    assert anisotropy == pytest.approx(np.tan(k * step / 2) if bearing < 0 else 0, abs=1e-6)
    assert wavelength == 100 or np.degrees(np.angle(axis)) / 2 == pytest.approx(bearing)


def test_a_saw_has_its_frontal_area_height_and_roughness():
    fields = fields_of(lambda x, y: 10.0 * (x // 25 % 2))
    inner = np.s_[:, :-1]
    for name, value in {"AOSIP": 0.2, "AOSIM": 0.2, "HO2IP": 5, "HO2IM": 5, "AOSJP": 0, "HO2JM": 0}.items():
        np.testing.assert_allclose(fields[name][inner], value, atol=1e-7, err_msg=name)
    np.testing.assert_allclose(relief_roughness(fields)[inner], 2.5 * np.exp(-2), rtol=1e-7)
    np.testing.assert_allclose(fields["SIL_ZS"], 7.5)
    np.testing.assert_allclose(fields["SSO_STDEV"], 5)


def test_direction_of_flat_ground_and_of_gaps(caplog):
    assert (fields_of(lambda x, y: 0 * x, original=True)["SSO_DIR"] == 45).all()
    assert (fields_of(lambda x, y: 0 * x)["SSO_DIR"] == 0).all()

    def two_slopes(x, y):  # 89° west of a gap and −89° east of it
        return np.where(abs(x - 350) < 150, -np.inf, y + np.tan(np.radians(1)) * np.where(x < 350, x, -x))

    assert abs(fields_of(two_slopes, nx=7)["SSO_DIR"][:, 3]).min() > 88
    assert not caplog.messages
    assert abs(fields_of(two_slopes, original=True, nx=7)["SSO_DIR"][:, 3]).max() < 45
    assert "SSO_DIR" in caplog.text


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.03, 0.5, 0.9]),
    st.sampled_from([0, 3]),
    st.sampled_from([100, 250]),
)
def test_filling_equals_a_search_of_every_donor(seed, density, halo, dy):
    random = np.random.default_rng(seed)
    donor, values = random.random((12, 14)) < density, random.random((12, 14))
    expected, is_fatal = values.copy(), False
    for j, i in np.argwhere(~donor):
        near = [(b, a) for b, a in np.argwhere(donor) if not halo or max(abs(b - j), abs(a - i)) <= halo]
        distance = {cell: np.sqrt(((cell[0] - j) * dy) ** 2 + ((cell[1] - i) * 100) ** 2) for cell in near}
        best = sorted(
            sorted(near, key=lambda cell: cell[::-1] if halo else cell, reverse=True), key=distance.get
        )[:3]
        is_fatal |= len(best) < min(3, donor.sum())
        weights = [1 / distance[cell] for cell in best]
        expected[j, i] = np.average([values[cell] for cell in best], weights=weights) if best else 7.0
    if is_fatal:
        with pytest.raises(InputError, match="NHALO"):
            plan_filling(donor, ~donor, grid(14, 12, dy=dy), halo)
    else:
        filled = plan_filling(donor, ~donor, grid(14, 12, dy=dy), halo).apply(values, 7.0)
        np.testing.assert_allclose(filled, expected, rtol=1e-13)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_the_filter_keeps_the_volume_and_the_sea(seed, passes):
    random = np.random.default_rng(seed)
    height, land = random.random((6, 7)) * 900, np.clip(random.random((6, 7)) * 2 - 0.5, 0, 1)
    result = filtered(height, land, passes)
    assert result.sum() == pytest.approx(height.sum())
    assert (result[land == 0] == height[land == 0]).all() and result.std() < height.std()


@pytest.mark.parametrize(
    ("shares", "options", "expected"),
    [
        ({4: 0.95, 5: 0.05}, {"min_cover": 0.1}, {4: 1}),
        ({4: 0.5, 5: 0.5}, {"min_cover": 0.6}, {4: 1}),
        ({3: 0.2, 4: 0.8}, {"remove_rivers": True}, {4: 1}),
        ({3: 0.8, 4: 0.2}, {"remove_rivers": True}, {3: 0.8, 4: 0.2}),
        ({1: 0.2, 2: 0.2, 4: 0.6}, {"min_lake": 0.2}, {1: 0.25, 4: 0.75}),
        ({243: 0.2, 242: 0.2, 4: 0.6}, {"min_sea": 0.2}, {242: 0.25, 4: 0.75}),
        ({1: 0.4, 2: 0.5, 4: 0.1}, {"whole_cell": 0.4}, {1: 1}),
    ],
)
def test_limits_on_covers(shares, options, expected):
    result = pruned(
        Covers.of_fields({n: np.full((1, 2), s) for n, s in shares.items()}), CoverOptions(**options)
    )
    assert {n: result.field(n)[0, 1] for n in result.numbers} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cover", "options", "expected"),
    [
        (7, {}, (0, 0, 0.6, 0.4)),
        (7, {"gardens": True}, (0, 0, 1, 0)),
        (7, {"town_to_rock": True}, (0, 0, 0, 1)),
        (241, {}, (0, 0.5, 0, 0.5)),
        (241, {"water_to_nature": True}, (0, 0, 0, 1)),
        (2, {"water_to_nature": True}, (0, 1, 0, 0)),
        (29, {"second_generation": True}, (0, 0, 0.6, 0.4)),
        (29, {"second_generation": True, "gardens": True}, (0, 0, 1, 0)),
    ],
)
def test_tiles_of_a_cover_and_their_pure_covers(cover, options, expected):
    tiles = tile_fractions(Covers.of_fields({cover: np.ones((1, 1))}), CoverOptions(**options))
    assert [tile.item() for tile in tiles.values()] == pytest.approx(expected)
    again = tile_fractions(pure_covers(tiles, CoverOptions(**options)), CoverOptions(**options))
    assert [tile.item() for tile in again.values()] == pytest.approx(expected)


def test_a_cell_without_pixels_takes_its_neighbours_covers():
    counts = Covers.summed((1, 4), np.array([0, 3, 0]), np.array([1, 4, 7]), np.array([3.0, 5.0, 1.0]))
    shares = cover_shares(counts, grid(4, 1))
    np.testing.assert_allclose(shares.field(1)[0], [0.75, 0.5, 0.25, 0])
    np.testing.assert_allclose(shares.field(4)[0], [0, 1 / 3, 2 / 3, 1])
