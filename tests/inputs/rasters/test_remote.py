"""Rasters behind a URL, from a server on loopback that can misbehave."""

import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from rasterio.transform import from_origin

from clim923 import InputError
from pgd.sources import remote
from tests.inputs.rasters.making import SECONDS_30, assert_same, build, centres, hills, write
from tests.pgd.sources.writing import YEAR, assert_true, grib_year

BOX = (42, 50, 4, 16)

# In a process of its own, since GDAL may hold the GIL while it waits for an answer.
SERVER = """
    import http.server, pathlib, re, sys, time

    folder = pathlib.Path(sys.argv[1])
    answered = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.answer(with_body=False)

        def do_GET(self):
            self.answer(with_body=True)

        def answer(self, with_body):
            _, mode, name = self.path.split("?")[0].split("/")
            if not (folder / name).exists():
                return self.send_error(404)
            data = (folder / name).read_bytes()
            asked = re.match(r"bytes=(\\d+)-(\\d+)", self.headers.get("Range", ""))
            start, stop = (int(asked[1]), min(int(asked[2]) + 1, len(data))) if asked else (0, len(data))
            self.send_response(206 if asked else 200)
            self.send_header("Accept-Ranges", "bytes")
            self.send_header("Content-Length", str(stop - start))
            if asked:
                self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{len(data)}")
            self.end_headers()
            if not with_body:
                return
            if start > 0:
                answered[mode] = answered.get(mode, 0) + 1
                if mode == "stalled":
                    return time.sleep(5)
                if mode == "broken" or (mode == "flaky" and answered[mode] <= 2):
                    stop = start + 10
            with (folder / f"{mode}.log").open("a") as log:
                print(stop - start, file=log)
            self.wfile.write(data[start:stop])

        def log_message(self, *arguments):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    print(server.server_port, flush=True)
    server.serve_forever()
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    heights = hills(*centres(BOX, SECONDS_30)).astype("float32")
    grid = from_origin(BOX[2], BOX[1], SECONDS_30, SECONDS_30)
    write(folder / "dem.tif", heights, grid, tiled=True, blockxsize=128, blockysize=128)
    (folder / "dem.vrt").write_text(
        f'<VRTDataset rasterXSize="1440" rasterYSize="960"><SRS>EPSG:4326</SRS><GeoTransform>'
        f'{", ".join(map(repr, grid.to_gdal()))}</GeoTransform><VRTRasterBand dataType="Float32" band="1">'
        '<SimpleSource><SourceFilename relativeToVRT="1">dem.tif</SourceFilename><SourceBand>1</SourceBand>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(SERVER), folder], stdout=subprocess.PIPE
    ) as server:
        yield folder, f"127.0.0.1:{int(server.stdout.readline())}"
        server.kill()


@pytest.fixture(autouse=True)
def direct_and_impatient(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(remote, "FIRST_PAUSE", 0.01)


@pytest.mark.parametrize(
    ("mode", "name"), [("sound", "dem.tif"), ("mosaic", "dem.vrt"), ("flaky", "dem.tif")]
)
def test_a_url_gives_the_local_result_from_a_part_of_the_file(served, mode, name):
    folder, host = served
    assert_same(build(orography=f"http://{host}/{mode}/{name}"), build(orography=str(folder / "dem.tif")))
    assert np.loadtxt(folder / f"{mode}.log").sum() < 0.3 * (folder / "dem.tif").stat().st_size


@pytest.mark.parametrize("path", ["broken/dem.tif", "broken/dem.vrt", "sound/absent.tif"])
def test_a_failed_read_is_an_error_and_never_sea(served, path):
    with pytest.raises(InputError, match=path) as failure:
        build((43, 8), orography=f"http://anna:s3cret@{served[1]}/{path}?token=t0ken")
    assert not any(secret in str(failure.value) for secret in ("anna", "s3cret", "t0ken"))


def test_grib_behind_a_url_keeps_its_dates(served):
    grib_year(served[0] / "t.grib", YEAR[::-1])
    assert_true(f"http://{served[1]}/whole/t.grib?token=t0ken", months=[1])


def test_a_stalled_server_times_out(served, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setattr(remote, "ATTEMPTS", 1)
    with pytest.raises(InputError, match=r"stalled/dem\.tif"):
        build(orography=f"http://{served[1]}/stalled/dem.tif")


def test_credentials_stay_out_of_the_log_and_the_outputs(served, cli, tmp_path):
    url = f"http://anna:s3cret@{served[1]}/private/dem.tif?token=t0ken"
    done = cli(
        "build",
        "--centre",
        46,
        10,
        "--size",
        8,
        8,
        "--dx",
        4000,
        "--steps",
        1,
        "--orography",
        url,
        "-o",
        tmp_path,
    )
    assert done.code == 0
    assert "private/dem.tif" in json.dumps(json.loads((tmp_path / "provenance.json").read_text()))
    written = b"".join(path.read_bytes() for path in tmp_path.iterdir()) + (done.out + done.err).encode()
    assert not any(secret in written for secret in (b"anna", b"s3cret", b"t0ken"))
