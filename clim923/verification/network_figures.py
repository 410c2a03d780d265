"""The figures of a station network: maps of the stations, the daily cycle, and differences of experiments."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from clim923.reports.colours import WATER
from clim923.reports.maps import map_size
from clim923.reports.outlines import draw_geography, draw_graticule
from clim923.surface_layer.files.station_cells import fractional_indices
from clim923.verification.scheme_values import SchemeValues
from clim923.verification.score_tables import SCALES, TITLES, scored_variables
from clim923.verification.station_rules import ModelSurface
from pgd.arrays import Floats
from pgd.projection import wrap_longitude

_LAND = "#eeeae0"
_MAPS_IN_A_ROW = 2
_BETTER, _WORSE, _UNDECIDED = "#2166ac", "#b2182b", "0.55"


def station_maps(
    panels: Mapping[str, Floats], lat: Floats, lon: Floats, surface: ModelSurface | None, label: str
) -> Figure:
    """A map of the stations for each title in ``panels``. All share one scale of colours about zero."""
    columns = min(len(panels), _MAPS_IN_A_ROW)
    rows, side = -(-len(panels) // columns), 7.0 if columns == 1 else 5.2
    width, height = map_size(surface.grid, side) if surface else (side, 0.75 * side)
    figure = Figure((columns * (width + 0.5) + 1.1, rows * (height + 0.6)), layout="constrained")
    sizes = np.abs(np.concatenate(list(panels.values())))
    sizes = sizes[np.isfinite(sizes)]
    limit = (float(np.quantile(sizes, 0.97, method="higher")) if sizes.size else 0.0) or 1.0
    if surface:
        x, y = fractional_indices(surface.grid, lat, lon)
    else:
        x, y = wrap_longitude(lon, lon[np.isfinite(lon)][0]), lat
    area = float(np.clip(1500 * side / len(lat) ** 0.85, 9, 90))  # points², smaller in a dense network
    axes = []
    for number, (title, values) in enumerate(panels.items(), 1):
        axes.append(ax := figure.add_subplot(rows, columns, number))
        _background(ax, surface, lat)
        order = np.argsort(np.abs(values))[: np.isfinite(values).sum()]  # the largest are drawn on top
        dots = ax.scatter(
            *(x[order], y[order], area, values[order]),
            cmap="RdBu_r",
            norm=Normalize(-limit, limit),
            edgecolors="0.25",
            linewidths=0.3,
            zorder=5,
        )
        ax.set_title(title, size=10, loc="left", parse_math=False)
    figure.colorbar(dots, ax=axes, label=label, extend="both", shrink=0.8, aspect=30)
    return figure


def _background(ax: Axes, surface: ModelSurface | None, lat: Floats) -> None:
    if surface is None:
        ax.set(xlabel="longitude (°E)", ylabel="latitude (°N)", facecolor=_LAND)
        ax.set_aspect(1 / max(np.cos(np.radians(np.nanmean(lat))), 0.1), adjustable="datalim")
        ax.grid(alpha=0.4)
        return
    dx, dy = surface.grid.steps
    land = np.ones(surface.grid.shape, bool) if surface.land is None else surface.land
    colours = ListedColormap([WATER, _LAND])
    ax.imshow(land, colours, Normalize(0, 1), origin="lower", interpolation="nearest", aspect=dy / dx)
    draw_geography(ax, surface.grid)
    draw_graticule(ax, surface.grid)
    ax.set_autoscale_on(False)


def daily_cycle(experiments: Mapping[str, SchemeValues], variable: str, scheme: str) -> Figure:
    """By hour of the day: the mean of the reports and of each experiment, and the bias and RMSE."""
    figure, scale = Figure((12, 3.6), layout="constrained"), SCALES[variable]
    axes = figure.subplots(1, 3, sharex=True)
    lines: list[Artist] = []
    labels = ["observed", *(name or scheme for name in experiments)]
    for found in experiments.values():
        times, errors = found.matched.state.records.times(), found.errors(variable, scheme) * scale
        assert times is not None
        table = pd.DataFrame(
            {"error": errors, "square": errors**2, "observed": found.matched.pairs[variable] * scale}
        )
        hours = pd.Series(times.values).dt.round("s").dt.hour
        means = table.dropna().groupby(hours).mean()
        if not lines:
            lines += axes[0].plot(means["observed"], "k.-", linewidth=2, zorder=3)
        curves = (means["observed"] + means["error"], means["error"], np.sqrt(means["square"]))
        drawn = [
            ax.plot(curve, ".-", color=f"C{len(lines) - 1}") for ax, curve in zip(axes, curves, strict=True)
        ]
        lines += drawn[0]
    for ax, title in zip(axes, ("mean", "bias", "RMSE"), strict=True):
        ax.set(title=title, xlabel="hour of day (UTC)", xlim=(-0.5, 23.5))
        ax.xaxis.set_major_locator(MultipleLocator(3))
        ax.grid(alpha=0.3)
    axes[0].set_ylabel(TITLES[variable])
    axes[1].axhline(0, color="k", linewidth=0.6)
    for text in figure.legend(lines, labels, loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    return figure


def difference_bars(report: xr.Dataset) -> Figure:
    """The change of RMSE between each pair of experiments, with its 95 % interval."""
    variables = scored_variables(report)
    labels = [
        f"{pair}\n{scheme}" for pair in report["comparison"].values for scheme in report["scheme"].values
    ]
    figure = Figure((12, 1.1 + 0.5 * len(labels)), layout="constrained")
    axes = figure.subplots(1, len(variables), sharey=True, squeeze=False)[0]
    for ax, variable in zip(axes, variables, strict=True):
        value, low, high, significant = (
            report[name].sel(variable=variable, statistic="rmse").values.ravel() * SCALES[variable]
            for name in ("difference", "difference_low", "difference_high", "significant")
        )
        colours = np.where(significant > 0, np.where(value < 0, _BETTER, _WORSE), _UNDECIDED).tolist()
        ax.hlines(range(len(labels)), low, high, colours, linewidth=2)
        ax.scatter(value, range(len(labels)), c=colours, zorder=3)
        ax.axvline(0, color="k", linewidth=0.6)
        ax.set(title=TITLES[variable], xlabel="change of RMSE", ylim=(len(labels) - 0.5, -0.5))
        ax.locator_params(axis="x", nbins=5)
        ax.grid(axis="x", alpha=0.3)
    axes[0].set_yticks(range(len(labels)), labels, parse_math=False)
    return figure
