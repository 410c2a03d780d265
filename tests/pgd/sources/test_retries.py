"""The pauses between attempts at a remote source, against a busy server on loopback."""

import http.server
import threading
import time
from email.utils import formatdate

import pytest

from pgd.errors import InputError
from pgd.sources import retries


class Busy(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(503)
        asked = {"/date": formatdate(time.time() + 200, usegmt=True)}.get(self.path, self.path[1:])
        self.send_header("Retry-After", asked)
        self.end_headers()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def pauses_at(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = http.server.HTTPServer(("127.0.0.1", 0), Busy)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def pauses(name, cause="Read failed"):
        taken, attempts = [], retries.Retries(f"/vsicurl/http://127.0.0.1:{server.server_port}/{name}", name)
        monkeypatch.setattr(retries, "pause", taken.append)
        while attempts.wait(cause):
            pass
        return taken

    yield pauses
    server.shutdown()
    server.server_close()


def test_a_failing_source_is_tried_for_over_a_minute_but_a_missing_one_is_not(pauses_at):
    assert 60 < sum(pauses_at("nonsense")) < 120
    assert pauses_at("nonsense", "HTTP response code: 404") == []


def test_retry_after_is_obeyed(pauses_at):
    assert set(pauses_at("40", "HTTP response code: 429")) == {40}
    assert 190 < min(pauses_at("date")) <= 200
    with pytest.raises(InputError, match="pause of 60 minutes"):
        pauses_at("3600")
