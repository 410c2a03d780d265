"""The samplers of a build, in order of precedence: the user's sources, PGD, e923's files, starter data."""

from collections.abc import Mapping

from clim923.inputs.catalogue import Sampler
from clim923.settings import Settings
from pgd.aggregation.workers import Workers
from pgd.domain import Domain


class Samplers:
    """Those that the settings call for. Each module is imported only if it is needed."""

    def __init__(self, settings: Settings, domain: Domain, workers: Workers) -> None:
        user: Sampler | None = None
        self._starter: Sampler | None = None
        if settings.sources or not settings.e923_data:  # e923's files answer for every input
            from clim923.inputs.rasters import raster_samplers

            user, self._starter = raster_samplers(settings, domain, workers)
        self.in_order = [user] if user else []
        if settings.pgd:
            from clim923.inputs.pgd_file.pgd_provider import PgdSampler

            self.in_order.append(PgdSampler(settings.pgd, domain))
        if settings.e923_data:
            from clim923.inputs.e923.e923_provider import LegacySampler

            steps = [run.step for run, _ in settings.plan()]
            self.in_order.append(LegacySampler(settings.e923_data, domain, steps))
        self.in_order += [self._starter] if self._starter else []

    def fallbacks(self, origins: Mapping[str, str]) -> dict[str, str]:
        """Those of the inputs used, with their origins, that come from the starter data or its constants."""
        starter = self._starter.supplies if self._starter else {}
        return {name: origin for name, origin in origins.items() if starter.get(name) == origin}

    def files(self) -> list[str]:
        """The paths and URLs that the samplers read."""
        return [str(file) for sampler in self.in_order for file in getattr(sampler, "files", ())]

    def survey(self) -> list[str]:
        """Lines on how well the sources cover the domain."""
        return [line for sampler in self.in_order if hasattr(sampler, "survey") for line in sampler.survey()]
