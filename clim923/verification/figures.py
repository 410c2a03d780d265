"""The figures of a verification: time series, profiles, scores by class and maps of oscillation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from clim923.formats.surface_quantities import INPUTS, RESULTS
from clim923.reports.colours import scale_for
from clim923.reports.maps import draw
from clim923.surface_layer import profile
from clim923.surface_layer.prepared_state import PreparedState
from clim923.verification.scheme_values import Evidence
from clim923.verification.schemes import LOWEST_LEVEL
from clim923.verification.tables import CLASSES, SCALES, TITLES
from pgd.arrays import Booleans, Integers

_SHOWN_RECORDS = 72
_MAX_PANELS = 9


@dataclass(frozen=True)
class Episode:
    """Consecutive rows of one series."""

    rows: Integers
    times: np.ndarray
    station: str


def most_telling_episode(evidence: Evidence) -> Episode | None:
    """The stretch around the largest disagreement between the schemes, or else the largest jump."""
    case = evidence.matched.case
    _, order, steps = case.sequence()
    tables = [evidence.values[label]["t2m"].to_numpy() for label in evidence.schemes]
    if len(tables) > 1:
        interest = np.ptp(tables, axis=0)[order]
    else:
        values = [*tables, *evidence.variables.values()][0][order]
        interest = np.abs(values - np.roll(values, 1))
    if not (steps > 0).any():
        return None
    peak = int(np.where(steps > 0, np.nan_to_num(interest), -1.0).argmax())
    stretch = np.flatnonzero(np.cumsum(steps == 0) == np.cumsum(steps == 0)[peak])
    first = min(
        max(peak - _SHOWN_RECORDS // 2, stretch[0]), max(stretch[-1] + 1 - _SHOWN_RECORDS, stretch[0])
    )
    rows = order[first : min(first + _SHOWN_RECORDS, stretch[-1] + 1)]
    name, times = case.records.find("station"), case.records.times()
    assert times is not None
    return Episode(rows, times.values[rows], str(case.records.data[name].values[rows[0]]) if name else "")


def _style(labels: Sequence[str], label: str) -> dict[str, Any]:
    if label == LOWEST_LEVEL:
        return {"color": "0.45", "linestyle": "--", "label": label}
    return {"color": colormaps["tab10"](list(labels).index(label) % 10), "linewidth": 1.3, "label": label}


def _legend(figure: Figure, ax: Axes) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", frameon=False)


def _dated(ax: Axes) -> None:
    locator = AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.grid(alpha=0.3)


def temperature_series(evidence: Evidence, episode: Episode) -> Figure:
    """Each scheme's 2 m temperature between those of the surface and the lowest level."""
    figure, rows, records = (
        Figure((12, 4.6), layout="constrained"),
        episode.rows,
        evidence.matched.case.records,
    )
    ax = figure.subplots()
    t_s, t_l = (records.numbers(name).values[rows] for name in ("t_s", "t_l"))
    ax.fill_between(episode.times, t_s, t_l, color="0.92", label="surface to lowest level")
    for label, table in evidence.values.items():
        ax.plot(episode.times, table["t2m"].to_numpy()[rows], **_style(list(evidence.values), label))
    if "t2m" in evidence.matched.observed:
        ax.plot(episode.times, evidence.matched.observed["t2m"].to_numpy()[rows], "k+", label="observed")
    ax.set(ylabel=TITLES["t2m"], xlabel="time (UTC)")
    _dated(ax)
    _legend(figure, ax)
    return figure


def variable_series(evidence: Evidence, episode: Episode) -> Figure:
    """The other variables, one panel each."""
    shown = dict(list(evidence.variables.items())[:_MAX_PANELS])
    figure, axes = _panels(len(shown), 2.4)
    for ax, (name, values) in zip(axes, shown.items(), strict=True):
        ax.plot(episode.times, values[episode.rows], ".-", markersize=3, linewidth=1)
        quantity = (INPUTS | RESULTS).get(name)
        ax.set_title(
            f"{quantity.long_name} ({quantity.unit})" if quantity else name, size=10, parse_math=False
        )
        _dated(ax)
    return figure


def profiles(evidence: Evidence) -> Figure | None:
    """Temperature from the surface to the lowest level, in weakly and in strongly stable air."""
    case, ri = evidence.matched.case, evidence.ri
    if ri is None or not (stable := np.flatnonzero(ri > 0)).size:
        return None
    ranked = stable[np.argsort(ri[stable])]
    figure = Figure((12, 4.6), layout="constrained")
    axes = figure.subplots(1, 3)
    for ax, share in zip(axes, (0.25, 0.75, 0.98), strict=True):
        row = ranked[int(share * (len(ranked) - 1))]
        for label, physics in evidence.schemes.items():
            selection = case.select(["t2m"], physics)
            column = {name: case.records.numbers(name).values[row] for name in selection.used}
            heights = column["z_l"] * np.linspace(0, 1, 81) ** 2
            found = profile(column, heights[physics.scheme == "paulson" :], selection.physics)
            ax.plot(
                found["t"], heights[physics.scheme == "paulson" :], **_style(list(evidence.values), label)
            )
        if "t2m" in evidence.matched.observed:
            ax.plot(
                evidence.matched.observed["t2m"][row],
                case.physics.temperature_height,
                "k+",
                ms=11,
                label="observed",
            )
        ax.set(title=f"Ri = {ri[row]:.3g}", xlabel="temperature (K)", ylim=(0, None))
        ax.locator_params(axis="x", nbins=4)
        ax.grid(alpha=0.3)
    axes[0].set_ylabel("height (m)")
    _legend(figure, axes[0])
    return figure


def scores_by_class(report: xr.Dataset, variable: str, by: str) -> Figure:
    """Bias, RMSE and standard deviation of each scheme along lead time or hour of day."""
    figure, labels = Figure((12, 3.8), layout="constrained"), report["scheme"].values.tolist()
    axes = figure.subplots(1, 3)
    for ax, name, title in zip(
        axes, ("bias", "rmse", "stdev"), ("bias", "RMSE", "standard deviation"), strict=True
    ):
        for label in labels:
            values = report[f"{name}_by_{by}"].sel(variable=variable, scheme=label) * SCALES[variable]
            ax.plot(report[by], values, marker=".", markersize=3, **_style(labels, label))
        ax.axhline(0, color="k", linewidth=0.6)
        ax.set(title=title, xlabel=CLASSES[by])
        ax.grid(alpha=0.3)
    axes[0].set_ylabel(TITLES[variable])
    _legend(figure, axes[0])
    return figure


def oscillation_maps(report: xr.Dataset, case: PreparedState, measure: str) -> Figure:
    """One map for each series; those of the schemes share their colours."""
    names = report["series"].values.tolist()[:_MAX_PANELS]
    figure, axes = _panels(len(names), 3.6)
    maps, land = report[f"{measure}_map"], _land(case)
    schemes = [name for name in names if name.startswith("t2m")]
    shared = scale_for(measure, maps.sel(series=schemes).values) if schemes else None
    for ax, name in zip(axes, names, strict=True):
        quantity = (INPUTS | RESULTS).get(name.split()[0])
        field = maps.sel(series=name).rename(measure).assign_attrs(units=quantity.unit if quantity else "")
        draw(ax, field, land, title=name, scale=shared if name in schemes else None, labelled=False)
    return figure


def _land(case: PreparedState) -> Booleans | None:
    if not case.records.find("land"):
        return None
    land = case.records.numbers("land")
    land = land.isel({dim: 0 for dim in land.dims if dim not in ("y", "x")})
    return land.transpose("y", "x").values >= 0.5 if land.ndim == 2 else None


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((12, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
