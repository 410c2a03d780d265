"""One named input on the model grid: its layers laid over each other, and its gaps found and filled."""

import logging
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from pgd.aggregation.cache import Arrays, cached
from pgd.aggregation.means import Stencil, cell_means, is_coarse
from pgd.aggregation.nearest_pixel import nearest_values
from pgd.aggregation.workers import Workers
from pgd.arrays import Booleans, Floats, Integers
from pgd.domain import Domain, place
from pgd.errors import InputError
from pgd.sources.lattice import Lattice, domain_box
from pgd.sources.layer import Layer
from pgd.sources.opening import open_layers
from pgd.sources.remote import redact
from pgd.sources.spec import SourceSpec, StoredFiles
from pgd.sources.units import Quantity

log = logging.getLogger(__name__)

# A gap is no island, town or glacier if so much land (m²) lies so far (m) from any value.
_LARGE_AREA, _FAR = 2e10, 1e5
_NEAR = 2e4  # m; a gap that is filled from within this distance needs no warning
_ESTIMATE = "estimate of "  # begins the subject of such a note


class Context:
    """What the sources of one run share: the domain, the workers, interpolation weights and notes."""

    def __init__(self, domain: Domain, workers: Workers) -> None:
        self.domain, self.workers = domain, workers
        self.notes: dict[str, str] = {}  # the latest on each subject
        self.held: set[str] = set()  # sources whose passes stay in memory, since they will be asked for again
        self._stencils: dict[Lattice, Stencil] = {}
        self._held_results: dict[str, Arrays] = {}

    def stencil(self, lattice: Lattice) -> Stencil:
        if lattice not in self._stencils:
            self._stencils[lattice] = Stencil.of(lattice, self.domain)
        return self._stencils[lattice]

    def note(self, subject: str, sentence: str, level: int = logging.WARNING) -> None:
        """Keep a sentence for the provenance, and show the first on each subject."""
        if subject not in self.notes:
            log.log(level, "%s", sentence)
        self.notes[subject] = sentence

    def estimate(self, subject: str, sentence: str) -> None:
        """Keep a sentence on a weakness of the starter data. The run's one warning of those shows it."""
        self.notes[_ESTIMATE + subject] = sentence

    @property
    def estimates(self) -> list[str]:
        """The sentences of ``estimate``."""
        return [sentence for subject, sentence in self.notes.items() if subject.startswith(_ESTIMATE)]

    def kept(
        self, name: str, layers: Sequence[Layer], recipe: object, compute: Callable[[], Arrays]
    ) -> Arrays:
        """The result of a pass over ``layers``, through the cache if there is one."""
        described = [(layer.quantity, layer.specs, layer.month, layer.lattice) for layer in layers]
        files = [file for layer in layers for file in layer.files]
        cells = (
            self.domain.projection,
            self.domain.centre_xy,
            self.domain.shape,
            self.domain.dx,
            self.domain.dy,
        )
        key = repr((cells, described, recipe))
        if name not in self.held:
            return cached(self.workers.cache, name, key, files, compute)
        if key not in self._held_results:
            self._held_results[key] = cached(self.workers.cache, name, key, files, compute)
        return self._held_results[key]


class Source:
    """The layers of an input, and perhaps a constant beneath them. Making one opens its files."""

    def __init__(
        self, specs: Sequence[SourceSpec], quantity: Quantity, context: Context, label: str = ""
    ) -> None:
        self.quantity, self.context = quantity, context
        self.label = label  # stands for the files in messages, where they are not the user's
        if any(spec.path is None for spec in specs[:-1]):
            raise InputError(f"A constant for {quantity.name} hides the sources after it. Put it last.")
        self.constant = None if specs[-1].value is None else _constant(specs[-1], quantity)
        self.layers = open_layers([spec for spec in specs if spec.path], quantity, context.domain)
        self._latest: tuple[int | None, Booleans, Floats] | None = None
        self._most_filled = 0
        # Of a class map: for each layer and way of counting, the cells that hold each code and its shares.
        self.counted: dict[tuple[int, bool], dict[int, tuple[Integers, Floats]]] | None = None
        area = domain_box(context.domain)
        self.near = [layer for layer in self.layers if area.meets(layer.boxes)]  # those that meet the domain
        own = [] if label else [spec for spec in specs if not isinstance(spec, StoredFiles)]
        for spec in own:
            if spec.path and not any(spec in layer.specs for layer in self.near):
                log.info("%s lies outside the domain, so it gives no %s.", redact(spec.path), quantity.name)
        planes = [plane for layer in self.near for plane in layer.planes] if own else []
        if assumption := next((plane.assumption for plane in planes if plane.assumption), None):
            context.note(f"months of {quantity.name}", assumption, logging.INFO)
        self._last_label = specs[-1].label if isinstance(specs[-1], StoredFiles) else label
        self._unit_is_stated = any(spec.units for spec in specs)

    @property
    def origin(self) -> str:
        if self.label:
            return self.label
        parts = [layer.origin for layer in (self.near if len(self.layers) > 1 else self.layers)]
        constant = [] if self.constant is None else [self._last_label or f"constant {self.constant:g}"]
        return " over ".join(dict.fromkeys(parts + constant)) or self.layers[0].origin

    @property
    def files(self) -> list[str]:
        return [file for layer in self.layers for file in layer.files]

    @property
    def coarsest_pixel(self) -> float:
        """Size (m) of the largest pixels in the domain; 0 if there are none."""
        return max((layer.lattice.pixel_height for layer in self.near), default=0.0)

    @property
    def is_monthly(self) -> bool:
        return any(layer.is_monthly for layer in self.layers)

    @cached_property
    def covered(self) -> Booleans:
        """The points that lie within its files, be their pixels void or not."""
        covered = np.full(self.context.domain.shape, self.constant is not None)
        lat, lon = self.context.domain.lat_lon
        for layer in reversed(self.layers):
            if any(
                box[3] - box[2] >= 359.9 and box[1] - box[0] >= 176 for box in layer.boxes if layer.is_plain
            ):
                covered[:] = True
            elif not covered.all():
                covered[~covered] = layer.covers(lat[~covered], lon[~covered])
        return np.broadcast_to(True, covered.shape) if covered.all() else covered  # that takes no memory

    def require_cover(self, wanted: Booleans, what: str = "land") -> None:
        """Refuse wanted points that lie outside all files."""
        is_everywhere = not any(self.covered.strides)  # ``covered`` then repeats a single True
        if not is_everywhere and (outside := wanted & ~self.covered).any():
            raise self.not_covering(outside, what)

    def not_covering(self, points: Booleans, what: str = "land") -> InputError:
        lat, lon = (coordinate[points] for coordinate in self.context.domain.lat_lon)
        middle = np.argmin(np.hypot(lat - lat.mean(), lon - lon.mean()))
        return InputError(
            f"{self.origin} does not cover the domain's {what}: {self.quantity.name} is missing at "
            f"{points.sum()} points around {place(lat[middle], lon[middle])} (from "
            f"{place(lat.min(), lon.min())} "
            f"to {place(lat.max(), lon.max())}). Add the missing tiles, list a wider source or a constant "
            "after it, or move the domain."
        )

    def where_known(self, month: int | None, expected: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Cell values, 0 where there is none, and how far each is known (0 to 1).

        A layer stands for the whole cell once it covers the ``expected`` share, such as the land's.
        """
        total, known = np.zeros((2, *self.context.domain.shape))
        for layer in self.layers:
            if known.min() < 1:
                mean, coverage = self._of_layer(layer.in_month(month))
                weight = (1 - known) * np.minimum(coverage / np.maximum(expected, 1e-6), 1.0)
                if layer is self.layers[0] and weight.min() == 1:
                    return mean, weight
                total += weight * mean
                known += weight
        if self.constant is not None:
            return total + (1 - known) * self.constant, np.ones_like(known)
        return total / np.where(known > 0, known, np.inf), known

    def values(
        self, month: int | None, wanted: Booleans, expected: Floats | float = 1.0, what: str = "land"
    ) -> Floats:
        """Finite cell values. Wanted points in a gap take the nearest value on the sphere."""
        month = month if self.is_monthly else None
        if self._latest and self._latest[0] == month and np.array_equal(self._latest[1], wanted):
            return self._latest[2]
        self.require_cover(wanted, what)
        quick = self._without_gaps(month, wanted)
        values = self._with_gaps_filled(month, wanted, expected, what) if quick is None else quick
        may_be_fraction = self.quantity.unit == "%" and not self._unit_is_stated
        if may_be_fraction and wanted.any() and 0 < values[wanted].max() <= 1:
            raise InputError(
                f"{self.origin} gives {self.quantity.name} from {values[wanted].min():.3g} to "
                f"{values[wanted].max():.3g}, which is too little for per cent. The unit is likely '1' "
                f"(fraction): set sources.{self.quantity.name}.units."
            )
        if month is None or quick is None:  # a month's quick values are not worth their memory
            self._latest = month, wanted, values
        return values

    def keep_counts(self) -> None:
        """Say that the shares of this class map will be asked for again, which then takes no new pass."""
        self.counted = self.counted or {}

    def forget(self) -> None:
        """Let go of the latest values."""
        self._latest = None

    def _without_gaps(self, month: int | None, wanted: Booleans) -> Floats | None:
        """The values by a short way, if the source is a constant or its first layer is coarse and whole."""
        domain = self.context.domain
        if not self.layers:
            return np.broadcast_to(np.float64(self.constant), domain.shape)
        layer = self.layers[0].in_month(month)
        if not is_coarse(layer.lattice, domain):
            return None
        stencil = self.context.stencil(layer.lattice)
        pixels = layer.read(stencil.window)
        return None if np.isnan(pixels).any() else stencil(pixels, wanted)

    def _with_gaps_filled(
        self, month: int | None, wanted: Booleans, expected: Floats | float, what: str
    ) -> Floats:
        values, known = self.where_known(month, expected)
        if known.min() == 0:
            values[known == 0] = values.max()  # any possible value, for the points that do not count
            if (gaps := wanted & (known == 0)).any():
                values[gaps] = self.nearest(
                    gaps, [layer.in_month(month) for layer in self.layers], what=what
                )[0]
        return values

    def nearest(
        self, gaps: Booleans, layers: Sequence[Layer], codes: Sequence[list[int]] = (), what: str = "land"
    ) -> tuple[Floats, Floats]:
        """The nearest value to each gap, and which of the layers gave it.

        A large gap in the user's files is an error. The starter data and named sets serve any land.
        """
        lat, lon = (coordinate[gaps] for coordinate in self.context.domain.lat_lon)
        found = [
            nearest_values(layer, lat, lon, codes[k] if codes else None) for k, layer in enumerate(layers)
        ]
        values, distances = np.swapaxes(found, 0, 1)
        which, distance = distances.argmin(axis=0), distances.min(axis=0)
        pixel, far = layers[-1].lattice.pixel_height, gaps.copy()
        far[gaps] = distance > _FAR + 2 * pixel
        is_large = far.sum() * self.context.domain.mesh**2 > max(_LARGE_AREA, 4 * pixel**2)
        if np.isinf(distance).any() or (is_large and not self._last_label):
            raise self.not_covering(far, what)
        if gaps.sum() > self._most_filled:
            self._most_filled = int(gaps.sum())
            # Sound maps have small gaps, such as towns and shores, and users can mend only their own files.
            is_wide = distance.max() > _NEAR + 2 * pixel
            self.context.note(
                f"{'wide gaps' if is_wide else 'gaps'} in {self.quantity.name}",
                f"{self.quantity.name}: {gaps.sum()} {what} points have no value in {self.origin} "
                f"and take the nearest one, up to {distance.max() / 1000:.0f} km away.",
                logging.DEBUG if self._last_label else logging.WARNING if is_wide else logging.INFO,
            )
        return values[which, np.arange(which.size)], which

    def _of_layer(self, layer: Layer) -> tuple[Floats, Floats]:
        """The layer's value in each cell, 0 where it has none, and the share of the cell that it covers."""
        domain = self.context.domain
        values: np.ndarray | None = layer.on_own_grid(domain)
        if values is None and is_coarse(layer.lattice, domain):
            stencil = self.context.stencil(layer.lattice)
            values = stencil(layer.read(stencil.window))
        if values is not None:
            known = ~np.isnan(values)
            return np.where(known, values, 0.0).astype(float, copy=False), known.astype(float)
        name = self.quantity.name
        result = self.context.kept(
            name, [layer], None, lambda: cell_means(layer, domain, self.context.workers, name)
        )
        return result["mean"], result["coverage"]


def _constant(spec: SourceSpec, quantity: Quantity) -> float:
    assert spec.value is not None
    factor, offset = quantity.conversion(spec.units, "A constant", stated=True)
    given = spec.value * (1.0 if spec.factor is None else spec.factor)
    value = given * factor + offset
    if not quantity.bounds[0] <= value <= quantity.bounds[1]:
        raise quantity.impossible("A constant", given, given, spec.units)
    return value
