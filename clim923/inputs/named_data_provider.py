"""The provider of a build with ``--data``: the user's sources, then the named sets, then starter data."""

from collections.abc import Collection

from clim923.inputs.catalogue import inputs_of
from clim923.inputs.named_data import NamedData
from clim923.inputs.rasters.raster_provider import RasterProvider, sources_for
from clim923.settings import Settings
from clim923.settings.model import SURFEX_SOURCES
from pgd.aggregation.workers import Workers
from pgd.datasets.catalogue import TABLES
from pgd.domain import Domain


class NamedDataProvider(RasterProvider):
    """Fetches what the steps need and the PGD file does not give. A dry run only tells the size."""

    def __init__(
        self, settings: Settings, domain: Domain, workers: Workers, in_pgd: Collection[str], dry_run: bool
    ) -> None:
        # Step 10 makes an aqua-planet, which takes nothing from the Earth's data.
        runs = [(run.step, own) for run, own in settings.plan() if run.step != 10]
        inputs = {name for step, _ in runs for name in inputs_of(step)} - set(in_pgd)
        wanted = {source for name in inputs for source in sources_for(name)}
        wanted.update(SURFEX_SOURCES if settings.surfex else (), () if settings.ecoclimap else [TABLES])
        peaks = any(own.roughness.method == "e923" for _, own in runs)
        named = NamedData(settings, domain, workers, wanted, peaks)
        if dry_run:
            self.downloads, self.has_stand_ins = named.fetch.summary(), bool(named.fetch.lacking())
        else:
            named.fetch.run()
        self.tables = next((str(path.parent) for path in named.fetch.files(TABLES)), None)
        self.datasets = named.fetch.provenance()
        super().__init__(settings.model_copy(update={"sources": named.sources()}), domain, workers)
        # A map of land cover also gives fractions, for which the PGD file goes before a named set.
        self.supplies = {
            name: origin
            for name, origin in self.supplies.items()
            if name not in in_pgd or self._source_of[name] in settings.sources
        }
