"""When to try a remote source again: for over a minute, and never sooner than its server asks."""

import base64
import logging
import re
import time
import urllib.error
import urllib.parse
import urllib.request
from email.utils import parsedate_to_datetime
from http.client import HTTPException

from pgd.errors import InputError
from pgd.sources import remote
from pgd.threads import pause

log = logging.getLogger(__name__)

LONGEST_REQUESTED_PAUSE = 900.0  # s. A server that asks for more is taken to be closed.
_BUSY = re.compile(r"code\b.*\b(429|503)\b")
_REFUSED = re.compile(r"code: 4(?!08|25|29)\d\d")  # Waiting mends no other error of the client.
_ADDRESS = re.compile(r"https?://[^\s'\"}]+", re.IGNORECASE)
_NOTICE_FROM = 2.0  # s


class Retries:
    """The further attempts at one read of the raster ``path``, which messages call ``origin``."""

    def __init__(self, path: str, origin: str) -> None:
        self._path, self._origin, self._pauses = path, origin, remote.pauses()

    def wait(self, cause: str) -> bool:
        """Wait after a failure that GDAL describes as ``cause``. False means that it is time to give up."""
        if not self._pauses or _REFUSED.search(cause):
            return False
        seconds = self._pauses.pop(0)
        address = _ADDRESS.search(self._path) or _ADDRESS.search(cause)
        requested = requested_pause(address[0]) if address else None
        if requested is None and _BUSY.search(cause):  # The answer that GDAL got may have asked for a pause.
            requested = 16 * remote.FIRST_PAUSE
        if requested and requested > LONGEST_REQUESTED_PAUSE:
            raise InputError(
                f"The server of {self._origin} asks for a pause of {requested / 60:.0f} minutes. "
                "Run again later, or download the file and give its path."
            )
        seconds = max(seconds, requested or 0.0)
        if seconds >= _NOTICE_FROM:
            log.info("Cannot read %s at present. Trying again in %.0f s.", self._origin, seconds)
        pause(seconds)
        return True


def requested_pause(url: str) -> float | None:
    """The seconds that a server asks for in ``Retry-After``, if it does.

    GDAL hides the headers of a failed request, so the server is asked for one byte of the same file.
    """
    parts, headers = urllib.parse.urlsplit(url), {"Range": "bytes=0-0"}
    credentials, _, host = parts.netloc.rpartition("@")
    try:
        request = urllib.request.Request(parts._replace(netloc=host).geturl(), headers=headers)
        if credentials:
            token = base64.b64encode(urllib.parse.unquote_to_bytes(credentials)).decode()
            request.add_unredirected_header("Authorization", f"Basic {token}")
        urllib.request.urlopen(request, timeout=5).close()
    except urllib.error.HTTPError as answer:
        with answer:
            return _seconds(answer.headers.get("Retry-After", "").strip())
    except (OSError, ValueError, HTTPException):
        pass
    return None


def _seconds(retry_after: str) -> float | None:
    """The header holds a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            return float(retry_after)
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except ValueError:
        return None
