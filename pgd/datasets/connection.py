"""Requests to the providers: what counts as a passing fault, how often to try, and how to run several."""

import math
import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import requests
import urllib3

from pgd.datasets.site_network import SiteSession, mirrored
from pgd.errors import InputError
from pgd.progress import track
from pgd.sources.remote import redact

T = TypeVar("T")

CONNECTIONS = 6  # no provider states a limit, so this stays modest
FIRST_PAUSE = 0.5  # s; it doubles after each attempt that brings nothing new
TIMEOUT_VARIABLE = "CLIM923_TIMEOUT"

_TIMEOUT = 15.0  # s without a connection or without a byte
_LONGEST_PAUSE = 60.0  # s; the most that a server's Retry-After can ask for
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_WEB_PAGE = re.compile(rb"(\xef\xbb\xbf)?\s*(<.*)?<(!doctype html|html|head|body|form)\b", re.I | re.S)

_LATER = "Run the command again later; it goes on where it stopped."
_NO_NETWORK = (
    "If this machine has no network, run 'clim923 fetch' on one that has, with the same domain, --data "
    "and store. Otherwise check the proxy (HTTPS_PROXY)."
)
_NO_ACCESS = "Check the proxy (HTTPS_PROXY), or sign in to the network first."
MEND = "Check the proxy or mirror. If the provider has moved or changed it, mend it in CLIM923_CATALOGUE."


class Fault(Exception):
    """Why a file did not come, and what the user can do. Trying again at once will not help."""

    def __init__(self, cause: str, remedy: str = MEND) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy

    def error(self, address: str) -> InputError:
        shown, asked = redact(address), redact(mirrored(address))
        where = shown if asked == shown else f"{shown} (asked for as {asked})"
        return InputError(f"Cannot fetch {where}: {self.cause}. {self.remedy}")


class PassingFault(Fault):
    """A fault that another attempt may get past, after at least ``pause`` seconds."""

    def __init__(self, cause: str, remedy: str = _LATER, pause: float = 0.0, cost: int = 1) -> None:
        super().__init__(cause, remedy)
        self.pause = pause
        self.cost = cost  # in attempts; a time-out counts twice, since it has taken so long


class _Stopped(Exception):
    """Ends a thread's work because that of another has failed."""


class Connection:
    """The requests of one run, from any thread."""

    def __init__(self) -> None:
        self.received = 0  # bytes
        self._timeout = _timeout()
        self._idle: list[SiteSession] = []
        self._stop = threading.Event()
        self._counting = threading.Lock()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def get(self, address: str, headers: Mapping[str, str]) -> Iterator[requests.Response]:
        """A reply with the status 200, 206 or 416, whose body is still to be read."""
        try:
            session = self._idle.pop()
        except IndexError:
            session = SiteSession()
        asked = mirrored(address)
        try:
            with session.get(
                asked, headers=headers, stream=True, timeout=self._timeout, proxies=session.proxies_for(asked)
            ) as reply:
                if reply.status_code not in (200, 206, 416):
                    raise _refusal(reply)
                yield reply
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise self._fault(error) from None
        finally:
            self._idle.append(session)

    def body(self, reply: requests.Response) -> Iterator[bytes]:
        """The bytes as they arrive, so that a reply that is cut short loses none of them."""
        is_first = reply.status_code == 200
        while data := reply.raw.read1(1 << 18, decode_content=True):
            self.check_stop()
            if is_first and _WEB_PAGE.match(data[:1024]):
                raise Fault("a web page came in place of the data, such as a login page", _NO_ACCESS)
            is_first = False
            with self._counting:
                self.received += len(data)
            yield data

    def persist(
        self, attempt: Callable[[], T], progress: Callable[[], int] = lambda: 0, attempts: int = 5
    ) -> T:
        """The result of ``attempt``, tried again after passing faults for as long as ``progress`` grows."""
        furthest, failures, spent = progress(), 0, 0
        while True:
            self.check_stop()
            try:
                return attempt()
            except PassingFault as fault:
                pause = fault.pause
                if progress() > furthest:
                    furthest, failures, spent = progress(), 0, 0
                else:
                    pause = max(pause, FIRST_PAUSE * 2**failures)
                    failures, spent = failures + 1, spent + fault.cost
                if spent >= attempts:
                    cause = f"{fault.cause}, in {failures} attempts" if failures > 1 else fault.cause
                    raise Fault(cause, fault.remedy) from None
            self._stop.wait(pause)

    def check_stop(self) -> None:
        if self._stop.is_set():
            raise _Stopped

    def run(self, tasks: Sequence[Callable[[], object]], description: str, size: float) -> None:
        """Run downloads of about ``size`` bytes side by side, with progress. The first failure ends all."""
        start, megabytes = self.received, max(1, math.ceil(size / 1e6))
        pool = ThreadPoolExecutor(CONNECTIONS)
        pending = {pool.submit(task) for task in tasks}

        def ticks() -> Iterator[None]:
            nonlocal pending
            shown = 0
            while pending:
                done, pending = wait(pending, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                while shown < min((self.received - start) // 1_000_000, megabytes):
                    shown += 1
                    yield None

        try:
            for _ in track(ticks(), f"{description} (MB)", megabytes):
                pass
        finally:
            self._stop.set()
            pool.shutdown(cancel_futures=True)
            self._stop.clear()

    def _fault(self, error: Exception) -> Fault:
        if isinstance(error, requests.exceptions.SSLError) and "CERTIFICATE_VERIFY" in str(error):
            return Fault(
                "its certificate is not trusted",
                "Name your site's certificates in PIP_CERT or SSL_CERT_FILE.",
            )
        if isinstance(error, requests.TooManyRedirects):
            return Fault("the server redirects in a circle")
        if isinstance(error, ValueError):
            return Fault("its address, or the one that it leads to, is not valid")
        if isinstance(error, requests.ReadTimeout | urllib3.exceptions.ReadTimeoutError):
            remedy = f"{_LATER} {TIMEOUT_VARIABLE} sets the seconds to wait."
            return PassingFault(f"the server sent nothing for {self._timeout:g} s", remedy, cost=2)
        if isinstance(error, requests.exceptions.ProxyError):
            return PassingFault("the proxy does not answer, or refuses", _NO_NETWORK)
        if isinstance(error, requests.ConnectionError):
            return PassingFault(
                "no connection could be made", _NO_NETWORK, cost=1 + isinstance(error, requests.Timeout)
            )
        return PassingFault("the reply was cut short")


def content_range(reply: requests.Response) -> tuple[int | None, int | None]:
    """Where in the file a reply begins, and the length of the whole file, as far as the reply tells."""
    if reply.status_code == 200:
        length = reply.headers.get("Content-Length", "")
        return 0, int(length) if length.isdecimal() and "Content-Encoding" not in reply.headers else None
    found = re.fullmatch(
        r"bytes (?:(\d+)-\d+|\*)/(?:(\d+)|\*)", reply.headers.get("Content-Range", "").strip()
    )
    start, total = found.groups() if found else (None, None)
    return (int(start) if start else None), (int(total) if total else None)


def version_of(reply: requests.Response) -> dict[str, str]:
    """What the server says of the file's version."""
    headers = {"etag": "ETag", "last_modified": "Last-Modified"}
    return {key: reply.headers[name] for key, name in headers.items() if name in reply.headers}


def is_same_version(one: Mapping[str, object], other: Mapping[str, object]) -> bool:
    """Whether two replies are of one file, by the best mark that both have."""
    return next(
        (one[key] == other[key] for key in ("etag", "last_modified") if key in one and key in other), True
    )


def _refusal(reply: requests.Response) -> Fault:
    cause = f"the server answered {reply.status_code} {reply.reason or ''}".strip()
    if reply.status_code in _PASSING:
        try:
            pause = urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
        except urllib3.exceptions.InvalidHeader:
            pause = 0.0
        if pause > _LONGEST_PAUSE:
            return Fault(f"{cause}, and asks for a pause of {pause:.0f} s", _LATER)
        return PassingFault(cause, pause=pause)
    return Fault(cause, _NO_ACCESS if reply.status_code in (401, 407, 511) else MEND)


def _timeout() -> float:
    text = os.environ.get(TIMEOUT_VARIABLE) or str(_TIMEOUT)
    if not re.fullmatch(r"\d{1,5}(\.\d*)?", text) or not float(text):
        raise InputError(f"{TIMEOUT_VARIABLE} is '{text}'. Give a number of seconds above 0.")
    return float(text)
