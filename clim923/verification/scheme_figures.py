"""The figures that compare schemes: time series, profiles, scores, the fit and maps of oscillation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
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
from clim923.verification.scheme_values import SchemeValues
from clim923.verification.schemes import LOWEST_LEVEL
from clim923.verification.score_tables import CLASSES, SCALES, TITLES
from pgd.arrays import Booleans, Integers

_SHOWN_RECORDS = 72
_MAX_PANELS = 9


@dataclass(frozen=True)
class Episode:
    """Consecutive rows of one series."""

    rows: Integers
    times: np.ndarray
    station: str


def most_telling_episode(found: SchemeValues) -> Episode | None:
    """The stretch around the largest disagreement between the schemes, or else the largest jump."""
    state = found.matched.state
    _, order, steps = state.sequence()
    tables = [found.values[label]["t2m"].to_numpy() for label in found.schemes]
    if not tables and not found.variables:
        return None
    if len(tables) > 1:
        interest = np.ptp(tables, axis=0)[order]
    else:
        values = [*tables, *found.variables.values()][0][order]
        interest = np.abs(values - np.roll(values, 1))
    if not (steps > 0).any():
        return None
    peak = int(np.where(steps > 0, np.nan_to_num(interest), -1.0).argmax())
    stretch = np.flatnonzero(np.cumsum(steps == 0) == np.cumsum(steps == 0)[peak])
    first = min(
        max(peak - _SHOWN_RECORDS // 2, stretch[0]), max(stretch[-1] + 1 - _SHOWN_RECORDS, stretch[0])
    )
    rows = order[first : min(first + _SHOWN_RECORDS, stretch[-1] + 1)]
    key, times = state.records.find("station"), state.records.times()
    assert times is not None
    names = found.matched.pairs.get("station", pd.Series(state.records.data[key].values if key else []))
    station = next(iter(names.reindex(rows).dropna()), "unnamed")
    return Episode(rows, times.values[rows], "" if station == "unnamed" else str(station))


def _style(labels: Sequence[str], label: str) -> dict[str, Any]:
    if label == LOWEST_LEVEL:
        return {"color": "0.45", "linestyle": "--", "label": label}
    return {"color": colormaps["tab10"](list(labels).index(label) % 10), "linewidth": 1.3, "label": label}


def _legend(figure: Figure, ax: Axes) -> None:
    legend = figure.legend(*ax.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _dated(ax: Axes) -> None:
    locator = AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    ax.grid(alpha=0.3)


def temperature_series(found: SchemeValues, episode: Episode) -> Figure:
    """Each scheme's 2 m temperature between those of the surface and the lowest level."""
    figure, rows, records = (
        Figure((12, 4.6), layout="constrained"),
        episode.rows,
        found.matched.state.records,
    )
    ax = figure.subplots()
    t_s, t_l = (records.numbers(name).values[rows] for name in ("t_s", "t_l"))
    ax.fill_between(episode.times, t_s, t_l, color="0.92", label="surface to lowest level")
    for label, table in found.values.items():
        ax.plot(episode.times, table["t2m"].to_numpy()[rows], **_style(list(found.values), label))
    if "t2m" in found.matched.variables:
        ax.plot(episode.times, found.matched.temperature_at_model_height()[rows], "k+", label="observed")
    ax.set(ylabel=TITLES["t2m"], xlabel="time (UTC)")
    _dated(ax)
    _legend(figure, ax)
    return figure


def variable_series(found: SchemeValues, episode: Episode) -> Figure:
    """The other variables, one panel each."""
    shown = dict(list(found.variables.items())[:_MAX_PANELS])
    figure, axes = _panels(len(shown), 2.4)
    for ax, (name, values) in zip(axes, shown.items(), strict=True):
        ax.plot(episode.times, values[episode.rows], ".-", markersize=3, linewidth=1)
        quantity = (INPUTS | RESULTS).get(name)
        ax.set_title(
            f"{quantity.long_name} ({quantity.unit})" if quantity else name, size=10, parse_math=False
        )
        _dated(ax)
    return figure


def profiles(found: SchemeValues) -> Figure | None:
    """Temperature from the surface to the lowest level, in weakly and in strongly stable air."""
    state, ri = found.matched.state, found.ri
    if ri is None or not (stable := np.flatnonzero(ri > 0)).size:
        return None
    ranked = stable[np.argsort(ri[stable])]
    figure = Figure((12, 4.6), layout="constrained")
    axes = figure.subplots(1, 3)
    for ax, share in zip(axes, (0.25, 0.75, 0.98), strict=True):
        row = ranked[int(share * (len(ranked) - 1))]
        for label, physics in found.schemes.items():
            selection = state.select(["t2m"], physics)
            column = {name: state.records.numbers(name).values[row] for name in selection.used}
            heights = column["z_l"] * np.linspace(0, 1, 81) ** 2
            levels = profile(column, heights[physics.scheme == "paulson" :], selection.physics)
            ax.plot(levels["t"], heights[physics.scheme == "paulson" :], **_style(list(found.values), label))
        if "t2m" in found.matched.variables:
            ax.plot(
                found.matched.temperature_at_model_height()[row],
                state.physics.temperature_height,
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
    """Bias, RMSE and standard deviation along lead time or hour of day, by scheme or by experiment."""
    lines = "experiment" if "experiment" in report.dims else "scheme"
    report = report.sel(scheme=report.attrs["main_scheme"]) if lines == "experiment" else report
    figure, labels = Figure((12, 3.8), layout="constrained"), report[lines].values.tolist()
    axes = figure.subplots(1, 3)
    for ax, name, title in zip(
        axes, ("bias", "rmse", "stdev"), ("bias", "RMSE", "standard deviation"), strict=True
    ):
        for label in labels:
            values = report[f"{name}_by_{by}"].sel({"variable": variable, lines: label}) * SCALES[variable]
            ax.plot(report[by], values, marker=".", markersize=3, **_style(labels, label))
        ax.axhline(0, color="k", linewidth=0.6)
        ax.set(title=title, xlabel=CLASSES[by])
        ax.grid(alpha=0.3)
    axes[0].set_ylabel(TITLES[variable])
    _legend(figure, axes[0])
    return figure


def fit_curves(report: xr.Dataset) -> Figure:
    """The RMSE against each fitted parameter, with the best value, its interval and the present value."""
    figure = Figure((12, 3.8), layout="constrained")
    axes = figure.subplots(1, report.sizes["fitted"], sharey=True)
    for ax, scheme in zip(axes, report["fitted"].values, strict=True):
        fit = report.sel(fitted=scheme)
        ax.axvspan(
            float(fit["fit_low"]), float(fit["fit_high"]), color="C0", alpha=0.15, label="95 % interval"
        )
        ax.semilogx(fit["trial_a"], fit["fit_curve"], color="C0")
        ax.plot(fit["fit_a"], fit["fit_rmse"], "o", color="C0", label="best")
        ax.plot(fit["fit_usual_a"], fit["fit_usual_rmse"], "kx", label="unfitted")
        ax.set(title=str(scheme), xlabel="parameter a")
        ax.grid(alpha=0.3)
    axes[0].set(ylabel="RMSE of 2 m temperature (K)", ylim=(0, 1.1 * float(report["fit_curve"].max())))
    _legend(figure, axes[0])
    return figure


def oscillation_maps(report: xr.Dataset, state: PreparedState, measure: str) -> Figure:
    """One map for each series; those of the schemes share their colours."""
    maps, land = report[f"{measure}_map"].dropna("series", how="all"), _land(state)
    names = maps["series"].values.tolist()[:_MAX_PANELS]
    figure, axes = _panels(len(names), 3.6)
    schemes = [name for name in names if name.startswith("t2m")]
    shared = scale_for(measure, maps.sel(series=schemes).values) if schemes else None
    for ax, name in zip(axes, names, strict=True):
        quantity = (INPUTS | RESULTS).get(name.split()[0])
        field = maps.sel(series=name).rename(measure).assign_attrs(units=quantity.unit if quantity else "")
        draw(ax, field, land, title=name, scale=shared if name in schemes else None, labelled=False)
    return figure


def _land(state: PreparedState) -> Booleans | None:
    if not state.records.find("land"):
        return None
    land = state.records.numbers("land")
    land = land.isel({dim: 0 for dim in land.dims if dim not in ("y", "x")})
    return land.transpose("y", "x").values >= 0.5 if land.ndim == 2 else None


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((12, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
