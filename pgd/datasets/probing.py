"""Asks each provider for one small piece, to tell which addresses of the catalogue still work."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from pgd.datasets.catalogue import OPEN, DataSet, RemoteFile, check_names, load_catalogue
from pgd.datasets.connection import Connection, Fault
from pgd.datasets.tile_lists import name_pattern
from pgd.sources.remote import redact

_PIECE = 4096  # bytes
# How a file of each form begins.
_STARTS = {
    "geotiff": rb"II[*+]\x00|MM\x00[*+]",
    "netcdf": rb"CDF|\x89HDF",
    "yearly-netcdf": rb"CDF|\x89HDF",
    "wps": rb"BZh",
    "tegen": rb"(?s).*(SUBROUTINE|ZAER)",
    "folder": rb"(?s).",
}


class Probe(NamedTuple):
    """The answer of one set's provider. ``fault`` is empty if all is well."""

    name: str
    address: str
    fault: str


def probe_sets(names: Sequence[str] = ()) -> list[Probe]:
    """For each named set, or for all: the first fault among its files, or else the first address tried."""
    catalogue = load_catalogue()
    check_names(names, catalogue)
    sets = [
        each
        for each in catalogue.values()
        if not names or each.name in names or (OPEN in names and each.open)
    ]
    connection = Connection()
    results: dict[str, Probe] = {}

    def probe(dataset: DataSet) -> None:
        try:
            results[dataset.name] = Probe(dataset.name, _probe_files(dataset, connection), "")
        except _Broken as broken:
            results[dataset.name] = Probe(dataset.name, broken.address, broken.cause)

    try:
        connection.run([partial(probe, dataset) for dataset in sets], "Probing", 0)
    finally:
        connection.close()
    return [results[dataset.name] for dataset in sets]


class _Broken(Exception):
    def __init__(self, address: str, cause: str) -> None:
        super().__init__(cause)
        self.address, self.cause = redact(address), cause


def _probe_files(dataset: DataSet, connection: Connection) -> str:
    files = [
        file.filled("year", dataset.years[0]) if dataset.years else file for file in dataset.files.values()
    ]
    if dataset.tiles:
        pattern = f"(?s).*?({name_pattern(dataset.tiles)})".encode()
        first = _start(RemoteFile(address=dataset.tiles.list), pattern, connection)[1]
        files = [file.filled("tile", first.decode()) for file in files]
    for file in files:
        _start(file, _STARTS[dataset.form], connection)
    return redact(files[0].address[0])


def _start(file: RemoteFile, pattern: bytes, connection: Connection) -> re.Match[bytes]:
    """The beginning of the first of a file's copies that answers and begins as expected."""

    def piece(address: str) -> bytes:
        data = b""
        with connection.get(address, {"Range": f"bytes=0-{_PIECE - 1}"}) as reply:
            for part in connection.body(reply):
                data += part
                if len(data) >= _PIECE:
                    break
        return data

    faults = []
    for address in file.address:
        try:
            if found := re.match(pattern, connection.persist(partial(piece, address), attempts=2)):
                return found
            faults.append(_Broken(address, "what came is not a file of the expected form"))
        except Fault as fault:
            faults.append(_Broken(address, fault.cause))
    raise faults[0]
