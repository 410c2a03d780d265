"""How this machine reaches the providers: its mirror, its proxy and its certificates."""

import configparser
import os
import ssl
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import platformdirs
import requests
from requests.adapters import HTTPAdapter
from requests.utils import DEFAULT_CA_BUNDLE_PATH, should_bypass_proxies

from pgd.errors import InputError
from pgd.sources.remote import redact

MIRROR_VARIABLE = "CLIM923_MIRROR"

_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")


def mirror() -> str:
    """The address of the mirror without its last slash, or an empty text."""
    address = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/")
    if address and not address.lower().startswith(("http://", "https://")):
        raise InputError(
            f"{MIRROR_VARIABLE} is '{redact(address)}', which is not a web address. Begin it with http:// or "
            "https://. For a folder of fetched files, use --store."
        )
    return address


def mirrored(address: str) -> str:
    """The address that is really asked for: ``https://host/path`` becomes ``MIRROR/host/path``."""
    if not (base := mirror()):
        return address
    parts = urlsplit(address)
    return f"{base}/{parts.netloc.rpartition('@')[2]}{parts.path}" + (
        f"?{parts.query}" if parts.query else ""
    )


class SiteSession(requests.Session):
    """A session with pip's proxy and certificates, whose redirections stay within the mirror."""

    def __init__(self) -> None:
        super().__init__()
        self.max_redirects = 10
        self.headers.update({"User-Agent": "clim923", "Accept-Encoding": "identity"})
        pip = _pip_settings()
        self._proxy = pip.get("proxy")
        self.cert = pip.get("client-cert")
        self.mount("https://", _SiteCertificates(pip.get("cert")))

    def proxies_for(self, address: str) -> dict[str, str]:
        """The proxy that pip is set to use. Without one, requests reads HTTPS_PROXY and its like."""
        is_direct = urlsplit(address).hostname in _THIS_MACHINE or should_bypass_proxies(address, None)
        return {"http": self._proxy, "https": self._proxy} if self._proxy and not is_direct else {}

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        target, base = super().get_redirect_target(resp), mirror()
        if target is None or not base:
            return target
        target = urljoin(resp.url, target)
        stays = urlsplit(target).hostname in (urlsplit(base).hostname, *_THIS_MACHINE)
        return target if stays else mirrored(target)


class _SiteCertificates(HTTPAdapter):
    """Trusts what pip trusts: the system's authorities, certifi's, and a bundle that the site names."""

    def __init__(self, bundle: str | None) -> None:
        super().__init__()
        self._bundle = bundle

    @cached_property
    def _context(self) -> ssl.SSLContext:
        context = ssl.create_default_context()  # this also reads SSL_CERT_FILE and SSL_CERT_DIR
        named = {"pip's setting 'cert'": self._bundle, "certifi": DEFAULT_CA_BUNDLE_PATH}
        for origin, path in (named | {name: os.environ.get(name) for name in _BUNDLE_VARIABLES}).items():
            try:
                if path and (where := Path(path).expanduser()).is_dir():
                    context.load_verify_locations(capath=where)
                elif path:
                    context.load_verify_locations(cafile=where)
            except OSError as error:
                raise InputError(
                    f"Cannot read the certificates {path}, named by {origin}: {error.strerror}. "
                    "Name a file in PEM form."
                ) from None
        return context

    def build_connection_pool_key_attributes(self, *arguments: Any, **keywords: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **keywords)
        return host, {**pool, "ssl_context": self._context}


def _pip_settings() -> dict[str, str]:
    """The proxy and certificates of pip's configuration files and of its environment variables."""
    name = "pip.ini" if sys.platform == "win32" else "pip.conf"
    own = os.environ.get("PIP_CONFIG_FILE", "")
    folders = [platformdirs.site_config_path("pip", False), Path("/etc"), Path("~/.pip").expanduser()]
    folders += [platformdirs.user_config_path("pip", False, roaming=True), Path(sys.prefix)]
    parser = configparser.RawConfigParser(strict=False)
    files = [*(str(folder / name) for folder in folders), own]
    for file in [] if own == os.devnull else files:
        with suppress(configparser.Error, UnicodeDecodeError):  # pip itself reports a broken file
            parser.read(file)
    values = {
        key: os.environ.get(f"PIP_{key.upper().replace('-', '_')}") or parser.get("global", key, fallback="")
        for key in ("proxy", "cert", "client-cert")
    }
    return {key: value for key, value in values.items() if value}
