"""Fuzz the FA and LFI reader: a damaged file must give values or an ``InputError``, quickly and cheaply.

    pip install atheris
    python scripts/fuzz_fa.py -max_total_time=180

An FA file is mostly padding, so an input is not a file but a few edits to one of the samples, aimed at
its header, its index and its articles. To see a finding again, pass the file that the fuzzer saved.
Options are libFuzzer's.
"""

import lzma
import resource
import sys
import tempfile
import zlib
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

# Loaded first, so that only the reader is instrumented.
for library in ("eccodes", "xarray", "clim923.formats.cf", "pgd.layout", "steps.spectral"):
    __import__(library)
with atheris.instrument_imports(include=["clim923.formats"]):
    from clim923.formats.fa import FaFile, grib2
    from clim923.formats.fa.packing import Unreadable
    from clim923.formats.fa_datasets import open_file, raw_dataset
    from clim923.formats.lfi import LfiWriter, from_integers, from_reals
    from pgd.errors import InputError

SAMPLES = Path(__file__).parents[1] / "tests" / "data" / "fa"
MAX_BYTES = 400 << 20  # with the fuzzer's own tables and thread; a sample needs about 2 MB
ODD_INTEGERS = [0, 1, -1, -2, 2, 3, 4, 64, 120, 255, 512, 9999, 20_000, 2**31, 2**62, -(2**63)]
ODD_REALS = [0.0, -1.0, -2.0, -9.0, 1.0, np.pi / 2, 1e-300, 1e300, np.inf, np.nan]


def meso_nh_sample(path: Path) -> bytes:
    reals = {"LAT0": [45], "LON0": [2], "RPK": [0.7], "BETA": [0], "LATORI": [42], "LONORI": [-8]}
    reals |= {"XHAT": 1e3 * np.arange(7), "YHAT": 1e3 * np.arange(6), "ZS": range(42), "DTCUR%TIME": [60]}
    integers = {"IMAX": [5], "JMAX": [4], "CARTESIAN": [0], "DTCUR%TDATE": [2020, 3, 15]}
    with LfiWriter(path) as file:
        for articles, convert in ((reals, from_reals), (integers, from_integers)):
            for name, values in articles.items():
                file.add(name, from_integers([4, 1, 65]), convert(values))
    return path.read_bytes()


def targets(content: bytes) -> list[tuple[int, int]]:
    """Start and length, in bytes, of the parts of a file that mean something."""
    if content.startswith(b"LFI_ALTM"):
        return [(0, len(content))]
    words = np.frombuffer(content, ">i8" if content[15] == 16 else "<i8")
    record, slots = int(words[0]), int(words[5])
    parts = [(0, 176), (8 * record, 16 * slots), (16 * record, 16 * slots)]
    for length, position in words[2 * record : 2 * record + 2 * slots].reshape(-1, 2).tolist():
        parts += [(8 * (position - 1), min(8 * length, size)) for size in (80, 640) if length]
    return parts


def edited(choices: atheris.FuzzedDataProvider) -> bytes:
    sample, parts = seeds[choices.ConsumeIntInRange(0, len(seeds) - 1)]
    content = bytearray(sample)
    for _ in range(choices.ConsumeIntInRange(1, 6)):
        start, length = choices.PickValueInList(parts)
        place, kind = start + choices.ConsumeIntInRange(0, length - 1), choices.ConsumeIntInRange(0, 4)
        if kind < 3:
            content[place] = choices.ConsumeIntInRange(0, 255)
        else:
            values, convert = (ODD_INTEGERS, from_integers) if kind == 3 else (ODD_REALS, from_reals)
            content[place - place % 8 : place - place % 8 + 8] = convert(
                [choices.PickValueInList(values)]
            ).tobytes()
    return bytes(
        content[: choices.ConsumeIntInRange(0, len(content))]
        if choices.ConsumeIntInRange(0, 40) == 7
        else content
    )


def grib2_messages(contents: list[bytes], path: Path) -> list[tuple]:
    """Each GRIB2 message of the samples, the start of its data sections, and what decodes it."""
    found = []
    for content in contents:
        path.write_bytes(content)
        file = FaFile(path)
        for name, header in file.fields.items():
            if header.encoding >= 100:
                message = file.container.read(name, 3).view(np.uint64).byteswap().view(np.uint8)
                start = 16
                while message[start + 4] != 5:
                    start += int.from_bytes(message[start : start + 4].tobytes())
                found.append((message, start, file.domain, header.spectral))
    return found


def decode_edited_message(choices: atheris.FuzzedDataProvider) -> None:
    """ecCodes is the only compiled code on the way, so it gets many quick inputs of its own."""
    message, start, domain, spectral = choices.PickValueInList(messages)
    message = message.copy()
    for _ in range(choices.ConsumeIntInRange(1, 3)):
        place = start + choices.ConsumeIntInRange(0, choices.PickValueInList([50, 50, 400]))
        message[min(place, message.size - 1)] = choices.ConsumeIntInRange(0, 255)
    with suppress(Unreadable), np.errstate(all="ignore"):
        grib2.decode(message, domain, spectral)


def read_everything(data: bytes) -> None:
    if data[:1] and data[0] % 2:
        return decode_edited_message(atheris.FuzzedDataProvider(data))
    path, content = folder / "edited", edited(atheris.FuzzedDataProvider(data))
    path.write_bytes(content)
    with suppress(InputError):
        file = open_file(path)
        _ = file.metadata, file.date
        for name in file.fields:
            with suppress(InputError):
                file.read(name)
        if zlib.crc32(data) % 16 == 0:  # slow, and it adds little parsing
            raw_dataset(file)


def limit_memory() -> None:
    """From here on, a large allocation fails, in numpy or in ecCodes, and so becomes a finding."""
    pages = int(Path("/proc/self/statm").read_text().split()[0])
    limit = pages * resource.getpagesize() + MAX_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


if __name__ == "__main__":
    scratch = tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    (folder / "multi.fa.d").mkdir()
    (folder / "multi.fa.d/000000").write_bytes(
        lzma.decompress((SAMPLES / "multi.fa.d/000000.xz").read_bytes())
    )
    contents = [lzma.decompress(path.read_bytes()) for path in sorted(SAMPLES.glob("[!m]*.fa.xz"))]
    messages = grib2_messages(contents, folder / "edited")
    contents += [(SAMPLES / "multi.fa").read_bytes(), meso_nh_sample(folder / "meso")]
    seeds = [(content, targets(content)) for content in contents]
    limits = ["-timeout=10", "-max_len=64", "-len_control=0"]
    atheris.Setup([sys.argv[0], *limits, *sys.argv[1:]], read_everything)
    limit_memory()
    atheris.Fuzz()
