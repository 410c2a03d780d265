"""A mirror on loopback that serves a folder, notes every request, and misbehaves on demand."""

import re
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

LOGIN_PAGE = b"<!DOCTYPE html>\n<html><body><form>Sign in</form></body></html>"


class Mirror(ThreadingHTTPServer):
    """``fault(request)`` may answer in its own way; it returns None to leave the request to the mirror."""

    daemon_threads = True

    def __init__(self, find, tls=None):
        super().__init__(("127.0.0.1", 0), Request)
        self.find, self.fault = find, lambda request: None
        self.asked, self.sent = [], 0  # (path, Range header) of each request; bytes of all bodies
        self.closing = threading.Event()
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.address = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *details):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, request, client_address):
        """A client that hangs up is no fault of the test."""

    def paths(self, part=""):
        return [path for path, _ in self.asked if part in path]


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *details):
        pass

    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Range"]))
        self.count = self.server.paths().count(self.path)  # 1 for the first request of this file
        if self.server.fault(self) is None:
            self.serve()

    def answer(self, status, body=b"", headers=(), keep=None, stall=False, length=True):
        self.send_response(status)
        for key, value in dict(headers, **({"Content-Length": len(body)} if length else {})).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.server.sent += len(body[:keep])
        self.wfile.write(body[:keep])
        if stall:
            self.server.closing.wait(30)
        self.close_connection = not length or len(body[:keep]) < len(body)
        return True

    def serve(self, ranges=True, change=lambda data: data, **manner):
        file = self.server.find(urlsplit(self.path).path.lstrip("/"))
        if file is None:
            return self.answer(404)
        data = change(file.read_bytes())
        headers = {"ETag": f'"{len(data)}-{zlib.crc32(data[-9999:])}"'}
        if not (ranges and (asked := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or ""))):
            return self.answer(200, data, headers, **manner)
        start, end = int(asked[1]), min(int(asked[2] or len(data)), len(data) - 1)
        if start >= len(data):
            return self.answer(416, b"", {"Content-Range": f"bytes */{len(data)}"})
        headers["Content-Range"] = f"bytes {start}-{end}/{len(data)}"
        return self.answer(206, data[start : end + 1], headers, **manner)
