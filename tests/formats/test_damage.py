"""A damaged file gets a quick error that names it; a damaged field leaves the others readable."""

import lzma
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from clim923.formats import fa
from clim923.formats.lfi import LfiWriter, from_integers, from_reals
from pgd.errors import InputError
from tests.formats.samples import write_clim

INDEX = 2 * 3072  # the word at which lengths and positions start
GEOMETRY = "CADRE-SINLATITUD"


def with_word(source, target, article, index, value):
    """A copy with one word changed: of an article, or for None of the file itself."""
    words = np.fromfile(source, ">i8")
    if article:
        index += words[INDEX + 2 * list(fa.FaFile(source).container).index(article) + 1] - 1
    words[index] = (from_reals if isinstance(value, float) else from_integers)([value]).view(">i8")[0]
    words.tofile(target)
    return target


@pytest.mark.parametrize(
    ("article", "index", "value", "cause"),
    [
        (None, 0, 1 << 40, "cut short"),
        (None, 0, 0, "header is impossible"),
        (None, 2, 1, "being modified"),
        (None, 5, 1 << 50, "header is impossible"),
        (None, INDEX + 18, 1 << 40, "places 'SURFIND.TERREMER' outside"),
        (None, INDEX + 19, -5, "index entry of 'SURFIND.TERREMER'"),
        ("CADRE-DIMENSIONS", 2, 1 << 31, "claims 2147483648 × 40 points"),
        ("CADRE-DIMENSIONS", 2, 19_000, "none of its fields fits"),
        ("CADRE-DIMENSIONS", 3, 9000, "CADRE-FOCOHYBRID is too short"),
        ("CADRE-DIMENSIONS", 0, -1, "truncation"),
        ("CADRE-DIMENSIONS", 4, 1, "global Gauss grid"),
        ("CADRE-REDPOINPOL", 3, 49, "zones do not fit"),
        (GEOMETRY, 1, 1.5, "cone constant"),
        (GEOMETRY, 5, np.nan, "not made of numbers"),
        (GEOMETRY, 6, 0.0, "no place on Earth"),
        ("DATE-DES-DONNEES", 1, 13, "date"),
        ("DATX-DES-DONNEES", 3, 1 << 60, "date"),
    ],
)
def test_damaged_header(cli, made, tmp_path, article, index, value, cause):
    result = cli("info", with_word(made / "enc_2.fa", tmp_path / "bad.fa", article, index, value))
    assert result.code == 2 and "bad.fa" in result.err and cause in result.err


@pytest.mark.parametrize("name", ["enc_0", "enc_2", "enc_120_103", "surfex_typed"])
def test_huge_grid_is_refused_without_allocating_it(made, tmp_path, name):
    path = with_word(made / f"{name}.fa", tmp_path / "bad.fa", "CADRE-DIMENSIONS", 1, 9000)
    words = np.fromfile(path, ">i8")
    words[words[INDEX + 1] + 1] = 9000
    words.tofile(path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged"):
            fa.FaFile(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: b"", "empty"),
        (lambda content: content[:100], "cut short"),
        (lambda content: content[:30_000], "cut short"),
        (lambda content: content[:90_000], "cut short"),
        (lambda content: b"<html>404</html>", "not an FA, LFI or netCDF file"),
        (lambda content: lzma.compress(content[:99]), "Decompress"),
        (lambda content: b"LFI_ALTM\n1 5\n", "incomplete"),
        (lambda content: b"LFI_ALTM\n1 6\nabsent\n1 16\n0 A\n", "together with its folder"),
    ],
)
def test_file_that_is_not_whole(cli, made, tmp_path, spoil, cause):
    (tmp_path / "bad.fa").write_bytes(spoil((made / "enc_2.fa").read_bytes()))
    for arguments in (("info", tmp_path / "bad.fa"), ("convert", tmp_path / "bad.fa", tmp_path / "a.nc")):
        result = cli(*arguments)
        assert result.code == 2 and "bad.fa" in result.err and cause in result.err
    assert not (tmp_path / "a.nc").exists()


def test_stale_precise_date_is_ignored(made, tmp_path):
    path = with_word(made / "enc_2.fa", tmp_path / "a.fa", "DATE-DES-DONNEES", 6, 12)
    assert fa.FaFile(path).date.valid.hour == 18


def test_refused_field_leaves_the_others_open_and_survives_conversion(cli, made, tmp_path):
    path = with_word(made / "enc_2.fa", tmp_path / "a.fa", "SURFBITS11", 0, 3)
    with pytest.raises(InputError, match=r"SURFBITS11 .*GRIBEX"):
        xr.open_dataset(path)["SURFBITS11"].load()
    assert xr.open_dataset(path)["SURFCONSTANT"].mean() == pytest.approx(-2.7)
    assert "SURFBITS11" in cli("convert", path, tmp_path / "a.nc").err
    assert cli("convert", tmp_path / "a.nc", tmp_path / "b.fa").code == 0
    assert (tmp_path / "b.fa").read_bytes() == path.read_bytes()


def test_file_replaced_while_open_is_noticed(tmp_path):
    dataset = xr.open_dataset(write_clim(tmp_path / "a"))
    with LfiWriter(tmp_path / "a"):
        pass
    with pytest.raises(InputError, match="changed since it was opened"):
        dataset.load()


def with_octet(source, target, name, octet, value):
    """A copy with one byte of a GRIB2 message changed, counted from 1 at the start of section 5."""
    file = fa.FaFile(source)
    article = file.container.read(name)
    message = article[24:].view(np.uint64).byteswap(inplace=True).view(np.uint8)
    start = 16
    while message[start + 4] != 5:
        start += int.from_bytes(message[start : start + 4].tobytes())
    message[start + octet - 1] = value
    fa.rewrite(file, target, {name: article})
    return fa.FaFile(target)


@pytest.mark.parametrize(
    ("sample", "name", "octet", "value"),
    [
        ("enc_120_103", "SURFTEMPERATURE", 6, 127),  # number of values
        ("enc_120_103", "SURFTEMPERATURE", 20, 60),  # bits
        ("enc_120_103", "SURFTEMPERATURE", 11, 40),  # template
        ("enc_120_103", "SPECSURFGEOPOTEN", 28, 200),  # sub-truncation
        ("enc_140", "SURFTEMPERATURE", 22, 127),  # number of groups
        ("enc_140", "SURFTEMPERATURE", 31, 30),  # bits of their lengths
        ("enc_200", "SURFTEMPERATURE", 38, 127),  # their shortest length
        ("enc_220", "SURFTEMPERATURE", 23, 0),  # block size
    ],
)
def test_wrong_counts_never_reach_eccodes(made, tmp_path, sample, name, octet, value):
    file = with_octet(made / f"{sample}.fa", tmp_path / "bad.fa", name, octet, value)
    with pytest.raises(InputError, match=f"the field {name} .*GRIB2"):
        file.read(name)
    assert set(np.unique(file.read("SURFIND.TERREMER"))) == {0, 1}


@settings(max_examples=60)
@given(
    sample=st.sampled_from(["enc_1", "enc_2", "enc_140", "old_frame", "surfex_typed"]),
    slot=st.integers(0, 30),
    index=st.integers(0, 9),
    value=st.integers(-3, 300) | st.integers(-(2**63), 2**63 - 1) | st.floats(),
)
def test_any_changed_word_gives_values_or_an_input_error(made, sample, slot, index, value):
    names = list(fa.FaFile(made / f"{sample}.fa").container)
    path = with_word(made / f"{sample}.fa", made / "changed", names[slot % len(names)], index, value)
    with suppress(InputError):
        file = fa.FaFile(path)
        assert isinstance(file.metadata, dict)
        for name in file.fields:
            assert file.read(name).shape == file.domain.extended_shape
