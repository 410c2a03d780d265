"""The download of one whole file. It resumes, is checked, and appears in the store only when it is sound."""

import hashlib
import itertools
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pgd.datasets.catalogue import RemoteFile
from pgd.datasets.connection import (
    Connection,
    Fault,
    PassingFault,
    content_range,
    is_same_version,
    version_of,
)
from pgd.datasets.store import Store, beside
from pgd.sources.remote import redact


@dataclass(frozen=True)
class Download:
    """A file that the store is to hold."""

    file: RemoteFile
    store: Store
    check: Callable[[Path], object]  # raises Fault unless the content has the expected form
    product: Path | None = None  # once this has been made from the file, the file is not needed

    @property
    def path(self) -> Path:
        return self.store.path_of(self.file.address[0])

    @property
    def is_needed(self) -> bool:
        record, pinned = self.store.record(self.path), self.file.sha256.lower()
        if record and pinned in ("", record["origins"][0].get("sha256")):
            return False
        return not (self.product and self.store.holds(self.product))

    @property
    def size(self) -> float:
        """An estimate of the bytes that are still to come."""
        partial = beside(self.path, "partial")
        return max(0.0, self.file.megabytes * 1e6 - _length(partial))

    def run(self, connection: Connection) -> None:
        """Fetch the file from the first of its addresses that gives it, unless another run has done so."""
        with self.store.locked(self.path, connection.check_stop):
            if not self.is_needed:
                return
            errors = []
            for address in self.file.address:
                try:
                    return self._fetch(address, connection)
                except Fault as fault:
                    errors.append(fault.error(address))
            raise errors[0]

    def _fetch(self, address: str, connection: Connection) -> None:
        transfer = _Transfer(address, beside(self.path, "partial"), self.store, connection)
        is_fresh_start = False
        while True:
            connection.persist(transfer.attempt, lambda: _length(transfer.partial))
            try:
                digest = self._verified(transfer.partial)
                break
            except Fault:
                transfer.discard()
                # Joined parts may have been of two versions, so such a file gets one fresh start.
                if is_fresh_start or not transfer.has_resumed:
                    raise
                is_fresh_start = True
        origin = {"address": redact(address), "bytes": _length(transfer.partial), "sha256": digest}
        self.store.commit(transfer.partial, self.path, [origin | transfer.state["version"]])
        transfer.discard()

    def _verified(self, partial: Path) -> str:
        if not _length(partial):
            raise Fault("the reply is empty")
        with partial.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if self.file.sha256 and digest != self.file.sha256.lower():
            raise Fault(f"its SHA-256 hash is {digest}, where the catalogue has {self.file.sha256}")
        self.check(partial)
        return digest


class _Transfer:
    """The unfinished file, and a note beside it of the version and length that it is a part of."""

    def __init__(self, address: str, partial: Path, store: Store, connection: Connection) -> None:
        self.address, self.partial, self.store, self.connection = address, partial, store, connection
        self.has_resumed = False
        self._note = beside(partial, "state")
        self._ended_at: int | None = None  # of a reply that did not state its length
        self.state: dict[str, Any] = {"version": {}, "total": None}
        try:
            noted = json.loads(self._note.read_bytes())
            self.state = {key: noted[key] for key in self.state}
        except (OSError, ValueError, KeyError, TypeError):
            self.discard()

    def discard(self) -> None:
        for path in (self.partial, self._note):
            path.unlink(missing_ok=True)

    def attempt(self) -> None:
        """Fetch the rest. It returns only if the file is known to have its whole length."""
        have = _length(self.partial)
        if have and have == self.state["total"]:
            self.has_resumed = True
            return
        with self.connection.get(self.address, {"Range": f"bytes={have}-"} if have else {}) as reply:
            (start, total), version = content_range(reply), version_of(reply)
            if reply.status_code == 416 and have == self._ended_at and total in (None, have):
                return
            is_same = is_same_version(version, self.state["version"]) and self.state["total"] in (None, total)
            if reply.status_code == 416 or (start != 0 and not (start == have and is_same)):
                self.discard()
                raise PassingFault("the server sent a part that does not fit the rest")
            body = self.connection.body(reply)
            first = next(body, b"")  # a login page must not cost what has been fetched so far
            if start == 0:
                self.discard()
            self.has_resumed = start != 0
            self.state = {"version": (self.state["version"] if start else {}) | version, "total": total}
            self.store.write_json(self._note, self.state)
            with self.partial.open("ab", buffering=0) as file:
                self.store.share(self.partial)
                for data in itertools.chain([first], body):
                    while data:  # an unbuffered write may take only a part
                        data = data[file.write(data) :]
            ends_itself = reply.raw.chunked or "Content-Encoding" in reply.headers
        have = _length(self.partial)
        if total is None and not ends_itself and have != self._ended_at:
            self._ended_at = have  # only a request for more tells whether this was the end
            raise PassingFault("the server does not tell the length of the file")
        if total is not None and have != total:
            raise PassingFault("the reply was cut short")


def _length(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
