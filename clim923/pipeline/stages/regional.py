"""Steps 5 and 7. They read only e923's files: other regional sources are laid over when sampled."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from clim923.inputs.e923.regional_files import Regional
from clim923.pipeline.stages.base import BLOCK, Fields, Stage
from pgd.arrays import Floats, Integers
from steps import regional
from steps.land_fraction import is_land


class _AtPoints(Mapping[str, Floats]):
    """Fields at some points, each gathered when a rule first reads it."""

    def __init__(self, fields: Fields, points: Integers) -> None:
        self._fields, self._points = fields, points
        self._gathered: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._gathered:
            self._gathered[name] = self._fields[name].ravel()[self._points]
        return self._gathered[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


class RegionalStage(Stage):
    """Changes only the points that the regional data reach."""

    _feed: Regional | None = None

    def constants(self, fields: Fields) -> Fields:
        feed, step = self.inputs.feed, self.settings.run.step
        if not (isinstance(feed, Regional) and feed.origins):
            return {}
        land, share = is_land(fields["land_sea_mask"]), fields["land_fraction"]
        self._windows = windows = feed.windows(land if step == 5 else ~land)
        if not windows.points.size:
            kind = "land" if step == 5 else "water"
            self.notes.warn(f"Step {step} changes nothing: its data reach no {kind} point. e923 would stop.")
            return {}
        self._feed = feed
        self._share = (share if step == 5 else 1 - share).take(windows.points)
        names = [name for name in feed.FILES if name != "surface_type" and not feed.is_monthly(name)]
        sums, votes = feed.sums(windows, names), feed.votes(windows)
        self._sums = {name: sums[name] for name in sums.keys() & regional.CONSTANT_SUMS_OF_MONTHS}

        def rule(old: Fields, window: regional.Window, block: slice) -> Fields:
            summed = {name: total[block] for name, total in sums.items()}
            voted = {code: total[block] for code, total in votes.items()}
            if step == 7:
                return regional.water_constants(old, window, summed, voted)
            return regional.land_constants(old, window, summed, voted, self.cover_options)

        changed = self._blended(fields, rule)
        if step == 5:
            changed["bare_albedo_copy"] = changed.get("bare_albedo", fields["bare_albedo"])
        self._new = {**fields, **changed}
        return changed

    def month(self, month: int, fields: Fields) -> Fields:
        if self._feed is None:
            return {}
        sums = self._sums | self._feed.sums(
            self._windows, filter(self._feed.is_monthly, self._feed.FILES), month
        )

        def rule(old: Fields, window: regional.Window, block: slice) -> Fields:
            summed = {name: total[block] for name, total in sums.items()}
            if self.settings.run.step == 7:
                return regional.water_month(old, window, summed, self.climate_options)
            new = _AtPoints(self._new, self._windows.points[block])
            return regional.land_month(old, new, window, summed, self.cover_options)

        return self._blended(fields, rule)

    def _blended(
        self, fields: Fields, rule: Callable[[Fields, regional.Window, slice], Fields]
    ) -> dict[str, Floats]:
        """Whole fields with the rule's values at the points reached. Unchanged ones are left out."""
        windows = self._windows
        changed: dict[str, Floats] = {}
        for start in range(0, windows.points.size, BLOCK):
            block = slice(start, start + BLOCK)
            old = _AtPoints(fields, windows.points[block])
            window = regional.Window(windows.cells[block], windows.data_cells[block], self._share[block])
            for name, values in rule(old, window, block).items():
                if name not in changed:
                    if np.array_equal(values, old[name]):
                        continue
                    changed[name] = np.array(fields[name], order="C")
                changed[name].ravel()[windows.points[block]] = values
        return changed
