"""From data sets to the sources of a domain: what is needed, what the store lacks, and its fetching."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pgd.byte_sizes import readable
from pgd.datasets.area import Area
from pgd.datasets.catalogue import Catalogue, DataSet, Tiling
from pgd.datasets.connection import Connection, Fault
from pgd.datasets.download import Download
from pgd.datasets.geotiff_orders import GeotiffOrder
from pgd.datasets.netcdf_orders import NetcdfOrder, YearlyOrder
from pgd.datasets.orders import Order, WaterAt
from pgd.datasets.store import Store
from pgd.datasets.table_orders import FolderOrder, TegenOrder
from pgd.datasets.tile_lists import list_download, listed_tiles, tile_name
from pgd.datasets.wps_orders import WpsOrder
from pgd.domain import Domain, place
from pgd.errors import InputError
from pgd.sources.lattice import Box, domain_box
from pgd.sources.spec import SourceSpec, StoredFiles

log = logging.getLogger(__name__)

_ORDERS: dict[str, type[Order]] = {
    "geotiff": GeotiffOrder,
    "netcdf": NetcdfOrder,
    "yearly-netcdf": YearlyOrder,
    "wps": WpsOrder,
    "tegen": TegenOrder,
    "folder": FolderOrder,
}
_WIDEST_SEARCH = 1_500_000.0  # m; how far to look for a value, for an island that a map lacks
_SURELY_LAND = 0.25  # a square with this share of land in the atlas cannot be without a tile


class Fetch:
    """What the inputs in ``margins`` need of some sets, each within its margin (m) of the domain.

    Making one fetches only the lists of tiles. ``land_share`` tells how much of a box is land.
    """

    def __init__(
        self,
        sets: Sequence[DataSet],
        catalogue: Catalogue,
        store: Store,
        domain: Domain,
        margins: Mapping[str, float],
        land_share: Callable[[Box], float],
        water_at: WaterAt | None = None,
    ) -> None:
        self.store, self._catalogue, self._land_share = store, catalogue, land_share
        self._box, self._water_at = domain_box(domain), water_at
        self._connection = Connection()
        self.orders: list[Order] = []
        self.uncovered: dict[str, DataSet] = {}  # inputs whose last set leaves a part of the domain out
        self._seas: dict[str, DataSet] = {}  # inputs that are open sea where this set has no tile
        try:
            for name, margin in margins.items():
                self._plan([each for each in sets if name in each.inputs], name, Area(domain, margin))
        finally:
            self._connection.close()
        self._widen_searches()

    def _plan(self, sets: Sequence[DataSet], name: str, area: Area) -> None:
        """Each set serves where those before it end, so the first that covers the domain is the last."""
        for dataset in sets:
            south, west, north, east = dataset.bounds
            bounds, box = Box(south, north, west, east), self._box
            self.uncovered[name] = dataset
            if not box.meets(bounds):
                continue
            is_within = south <= box.south and box.north <= north
            is_within &= east - west >= 360 or (box.west - west) % 360 + box.east - box.west <= east - west
            if dataset.tiles is None:
                kind = _ORDERS[dataset.form]
                self.orders.append(kind(dataset, name, area, self.store, water_at=self._water_at))
            else:
                squares = [
                    square for square in area.squares(dataset.tiles.degrees) if _overlap(square, bounds)
                ]
                if self._plan_tiles(dataset, name, area, squares) and is_within:
                    self._seas[name] = dataset
            if is_within:
                del self.uncovered[name]
                return

    def _plan_tiles(self, dataset: DataSet, name: str, area: Area, squares: list[Box]) -> bool:
        """Order the listed tiles, and tell whether the domain reaches a square that has none."""
        seen = []
        while squares and dataset.tiles and dataset not in seen:
            seen.append(dataset)
            tiling, listed = dataset.tiles, self._listed(dataset.name, dataset.tiles)
            found = [square for square in squares if tile_name(tiling, square) in listed]
            squares = [square for square in squares if tile_name(tiling, square) not in listed]
            if found or len(seen) == 1:
                self.orders.append(GeotiffOrder(dataset, name, area, self.store, found))
            dataset = self._catalogue[tiling.gaps_from] if tiling.gaps_from else dataset
        inside = Area(area.domain, 0.0).meets(squares)
        for square in (square for square, is_inside in zip(squares, inside, strict=True) if is_inside):
            if dataset.tiles and self._land_share(square) > _SURELY_LAND:
                raise InputError(
                    f"The list of tiles of {dataset.name} has none at {place(square.south, square.west)}, "
                    "where there is land, so the list is incomplete. Remove "
                    f"{list_download(dataset.tiles, self.store).path} to fetch it again."
                )
        return bool(inside.any())

    def _listed(self, set_name: str, tiling: Tiling) -> Collection[str]:
        download = list_download(tiling, self.store)
        if download.is_needed:
            what = f"the list of tiles of {set_name}"
            self.store.require_room(what, download.size)
            self._guarded(what, partial(download.run, self._connection))
        try:
            return set(listed_tiles(tiling, download.path))
        except Fault as fault:
            raise InputError(f"{download.path}: {fault.cause}. Remove it to fetch it again.") from None

    def lacking(self) -> list[Order]:
        """The orders that the store cannot serve yet."""
        return [order for order in self.orders if order.stored() is None]

    def sizes(self) -> dict[str, float]:
        """For each set that the store lacks in part, an estimate of the bytes to fetch."""
        by_set: dict[str, list[Order]] = {}
        for order in self.lacking():
            by_set.setdefault(order.dataset.name, []).append(order)
        return {
            name: sum(each.size for each in _downloads(orders))
            + sum(order.window_bytes() for order in orders)
            for name, orders in by_set.items()
        }

    def summary(self) -> str:
        """One sentence on what is still to be fetched."""
        if not (sizes := self.sizes()):
            return f"The store {self.store.folder} holds all that is needed."
        parts = ", ".join(f"{name} {readable(size)}" for name, size in sizes.items())
        return f"To fetch into {self.store.folder}: about {readable(sum(sizes.values()))} ({parts})."

    def run(self) -> None:
        """Fetch what the store lacks, and nothing if it lacks nothing."""
        try:
            self._fill()
            while self._widen_searches():
                self._fill()
        finally:
            self._connection.close()

    def _fill(self) -> None:
        if not (sizes := self.sizes()):
            return
        self.store.require_room(f"files of {', '.join(sizes)}", sum(sizes.values()))
        log.info("%s", self.summary())
        for name in sizes:
            orders = [order for order in self.lacking() if order.dataset.name == name]
            self._guarded(f"files of {name}", partial(self._fill_set, name, orders))

    def _fill_set(self, name: str, orders: list[Order]) -> None:
        downloads = _downloads(orders)
        tasks = [partial(download.run, self._connection) for download in downloads]
        self._connection.run(tasks, f"Fetching {name}", sum(download.size for download in downloads))
        for order in orders:
            order.finish(self._connection)

    def _guarded(self, what: str, work: Callable[[], None]) -> None:
        try:
            work()
        except OSError as error:
            raise self.store.unwritable(what, error.strerror or str(error)) from None

    def _is_void(self, order: Order) -> bool:
        """Whether the windows of a map without tiles hold no value at all."""
        paths = None if order.dataset.tiles else order.stored()
        return paths is not None and all((self.store.record(path) or {}).get("void") for path in paths)

    def _widen_searches(self) -> bool:
        """Land that a map lacks takes the nearest value, so look further if none has come."""
        has_widened = False
        for k, order in enumerate(self.orders):
            while self._is_void(order):
                margin = 3 * order.area.margin
                if not 0 < margin <= _WIDEST_SEARCH or self._land_share(self._box) == 0:
                    self.uncovered.setdefault(order.name, order.dataset)
                    break
                order = self.orders[k] = replace(order, area=Area(order.area.domain, margin))
                has_widened = True
        return has_widened

    def files(self, name: str) -> list[Path]:
        """The files of the store that serve an input."""
        return [path for order in self.orders if order.name == name for path in order.stored() or ()]

    def sources(self, name: str) -> list[SourceSpec]:
        """The stored files of an input as sources, in order, with the sea beneath them if it is needed."""
        specs: list[SourceSpec] = []
        for order in (order for order in self.orders if order.name == name):
            if (paths := order.stored()) and not self._is_void(order):
                files, label = tuple(map(str, paths)), order.dataset.name
                specs.append(StoredFiles(path=files[0], files=files, label=label, **order.reading()))
        if (dataset := self._seas.get(name)) and dataset.tiles:
            label, reading = f"the open sea of {dataset.name}", dataset.inputs[name].reading
            specs.append(StoredFiles(value=dataset.tiles.sea, label=label, **reading))
        return specs

    def provenance(self) -> list[dict[str, Any]]:
        """Each set in use, with its credit and every provider's file behind the fields."""
        records: dict[str, dict[str, Any]] = {}
        paths: dict[str, list[Path]] = {}
        for order in self.orders:
            dataset = order.dataset
            about = dataset.model_dump(include={"name", "title", "version", "licence", "credit"})
            records.setdefault(dataset.name, about | {"inputs": []})["inputs"].append(order.name)
            lists = [list_download(dataset.tiles, self.store).path] if dataset.tiles else []
            paths.setdefault(dataset.name, []).extend([*lists, *(order.stored() or ())])
        return [record | {"files": self.store.origins(paths[name])} for name, record in records.items()]


def _downloads(orders: Sequence[Order]) -> list[Download]:
    """The files that these orders lack, each once."""
    needed = (download for order in orders for download in order.downloads() if download.is_needed)
    return list({download.path: download for download in needed}.values())


def _overlap(square: Box, bounds: Box) -> bool:
    """Whether they share more than an edge."""
    return Box(square.south + 1e-6, square.north - 1e-6, square.west + 1e-6, square.east - 1e-6).meets(bounds)
