"""Rasters behind a URL: how GDAL is to fetch them, and how to speak of them without their secrets."""

import os
import re

ATTEMPTS = 11
FIRST_PAUSE = 0.3  # s

_URL = re.compile(r"([a-z][a-z0-9+]*://)(?:[^/\s]*@)?([^?#\s'\"]*)([?#][^\s'\"]*)?", re.IGNORECASE)
_DEFAULTS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_HTTP_CONNECTTIMEOUT": "10",
    "GDAL_HTTP_LOW_SPEED_TIME": "30",  # a stalled transfer fails; a long one does not
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
    "GDAL_HTTP_TIMEOUT": "300",
    "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/",  # else GDAL remembers a failure, and a retry cannot succeed
}


def pauses() -> list[float]:
    """The seconds between attempts at a remote read. They double up to 15 s, and add up to 79 s."""
    return [FIRST_PAUSE * min(2**failures, 50) for failures in range(ATTEMPTS - 1)]


def is_remote(path: str) -> bool:
    """Whether the path is, or holds, a URL."""
    return bool(_URL.search(path)) or path.startswith(("/vsis3/", "/vsigs/", "/vsiaz/"))


def redact(text: str) -> str:
    """The text without the user names, passwords and query strings of its URLs."""
    return _URL.sub(r"\1\2", text)


def gdal_path(url: str) -> str:
    """The name under which GDAL reads the URL by ranges."""
    return f"/vsicurl/{url}" if url.lower().startswith(("http://", "https://", "ftp://")) else url


def gdal_options() -> dict[str, str]:
    """Time-outs and the like, unless the user's environment sets them."""
    return {key: os.environ.get(key, value) for key, value in _DEFAULTS.items()}
