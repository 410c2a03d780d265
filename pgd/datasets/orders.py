"""What one input of one data set needs from the store, in a form that is the same for every kind of set."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pgd.arrays import Booleans, Floats
from pgd.datasets.area import Area
from pgd.datasets.catalogue import DataSet
from pgd.datasets.connection import Connection
from pgd.datasets.download import Download
from pgd.datasets.store import Store

# For the latitudes of rows and the longitudes of columns: which places may be water.
WaterAt = Callable[[Floats, Floats], Booleans]


@dataclass
class Order:
    """One input of one set over an area. Making one asks nothing of the network."""

    dataset: DataSet
    name: str  # of the input
    area: Area
    store: Store
    water_at: WaterAt | None = field(default=None, kw_only=True)

    def stored(self) -> list[Path] | None:
        """The files that a build reads, or None if the store lacks any."""
        raise NotImplementedError

    def downloads(self) -> list[Download]:
        """The whole files that must be there before ``finish``."""
        raise NotImplementedError

    def window_bytes(self) -> float:
        """An estimate of what ``finish`` fetches besides."""
        return 0.0

    def finish(self, connection: Connection) -> None:
        """Make from the downloads what a build reads."""

    def reading(self) -> dict[str, Any]:
        """The keys of the source that reads the stored files."""
        return self.dataset.inputs[self.name].reading

    def made(self, *ingredients: object) -> Path:
        """The folder for what is made from this input's files and the further ingredients."""
        files = [(file.address[0], file.sha256) for file in self.dataset.files_of(self.name)]
        return self.store.made_from(self.dataset.name, self.name, [*files, *ingredients])
