"""What a step asks of a provider of cell values, and what every provider offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clim923.settings import Settings
from pgd.arrays import Fields
from pgd.domain import Domain


@dataclass(frozen=True, eq=False)
class Run:
    """One run of one step, as one namelist of e923 describes it.

    The runs of a build share their C+I points, but may differ in truncation and in any setting.
    """

    step: int
    settings: Settings
    domain: Domain


@dataclass(frozen=True)
class Request:
    """What one run asks of one provider.

    ``fields`` holds the clim fields that exist so far. Step 1 asks for ``land_fraction`` first, with no
    fields, and then for the rest, with ``land_fraction`` and ``land_sea_mask``. Step 3 may ask for all
    twelve months of the surface temperature and the soil water, since the deep values lag behind them.
    """

    run: Run
    names: tuple[str, ...]
    month: int | None  # 1 to 12, or None for inputs that are not monthly
    fields: Fields
    scratch: Path | None = None  # a folder in which a provider may put large arrays aside


class Provider:
    """A way to obtain cell values: from rasters, from a PGD file, or from e923's files."""

    supplies: Mapping[str, str]  # the inputs that it gives, each with a few words on its origin
    fallbacks: Mapping[str, str] = {}  # the same, for those that it gives only if no provider supplies them
    notes: Sequence[str] = ()  # sentences for the provenance, which are read when the build ends
    estimates: Sequence[str] = ()  # those of them that join the run's one warning of starter data
    files: Sequence[str] = ()  # the paths and URLs that it reads
    datasets: Sequence[Mapping[str, Any]] = ()  # for the provenance: named sets, their files and credits
    tables: str | None = None  # the folder of ECOCLIMAP's tables, if it has fetched them
    downloads: str = ""  # for a dry run: a sentence on what is still to be fetched
    has_stand_ins: bool = False  # it was opened for a dry run, and cannot sample until its data are fetched

    def check(self, names: Sequence[str]) -> None:
        """Raise ``InputError`` for whatever can be known to be wrong with these inputs before the work."""

    def survey(self) -> list[str]:
        """Lines for ``--dry-run`` on how well the sources cover the domain."""
        return []

    def sample(self, request: Request) -> Fields:
        """Finite values on C+I, of shape (ny, nx), for each requested input. Nobody modifies them."""
        raise NotImplementedError
