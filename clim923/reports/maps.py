"""Maps of fields, one flat square per cell. Figures are made without pyplot, so no display is needed."""

import calendar
import logging
import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, LogLocator

from clim923.formats.any_file import (
    Source,
    files_in,
    land_of,
    months_of,
    open_field,
    open_fields,
    source_name,
)
from clim923.formats.field_grid import Grid
from clim923.formats.pgd_with_tables import with_tables
from clim923.formats.staging import check_outputs, staged_file
from clim923.reports.colours import MISSING, WATER, Scale, scale_for
from clim923.reports.locating import grid_of_window, window_round
from clim923.reports.notebook_figure import NotebookFigure
from clim923.reports.outlines import draw_coast, draw_geography, draw_graticule
from clim923.reports.picture_files import check_picture_name, save_picture
from clim923.reports.spectral_orography import open_with_orography
from pgd.arrays import Booleans, Floats
from pgd.box import Box
from pgd.errors import InputError
from steps.fields import FIELDS
from steps.surfex_conventions import defined

log = logging.getLogger(__name__)

_MAP_INCHES = 6.5
_MAX_DPI = 1300  # two pixels a cell up to 4000 points a side
_OVERVIEW = {
    "orography": "Orography",
    "z0": "Roughness length",
    "surface_type": "Surface type",
    "orography_stdev": "Sub-grid relief σ",
    "lai": "Leaf area index",
    "surface_temperature": "Surface temperature",
    # Stand-ins, for a build of the first steps only.
    "land_fraction": "Land fraction",
    "anisotropy": "Anisotropy γ",
    "direction": "Direction θ",
}


def draw(
    ax: Axes,
    field: xr.DataArray,
    land: Booleans | xr.DataArray | None = None,
    *,
    title: str | None = None,
    scale: Scale | None = None,
    grid: Grid | None = None,
    labelled: bool = True,
    borders: bool = True,
) -> AxesImage:
    """Draw a (y, x) field on ``ax``, with graticule and colour bar.

    ``land`` gives the coastline; water that holds the field's fixed sea value is then pale blue and
    stays out of the colour scale. ``labelled`` False leaves out the names of the graticule, and
    ``borders`` False the real coasts and borders.
    """
    grid = grid or Grid.of(field)
    name, values = str(field.name), field.squeeze().transpose("y", "x").values.astype(float)
    is_land = None if land is None else np.asarray(land) >= 0.5
    plain = plain_water(name, values, is_land)
    scale = scale or scale_for(name, values[~plain] if not plain.all() else values)
    values = scale.wrapped(values)
    shown = values[np.isfinite(values) & ~plain]
    if isinstance(scale.norm, LogNorm):
        values = np.where(values <= 0, np.finfo(np.float32).tiny, values)  # below the scale, not missing

    dx, dy = grid.steps
    style: dict[str, Any] = {"origin": "lower", "interpolation": "nearest", "aspect": dy / dx}
    style["interpolation_stage"] = "rgba"  # colours first, so that no value is rounded on the way
    image = ax.imshow(values, scale.colours.with_extremes(bad=MISSING), scale.norm, **style)
    if plain.any():
        ax.imshow(np.ma.masked_equal(plain, False), ListedColormap([WATER]), **style)
    if is_land is not None and scale.water:
        water = np.ma.masked_where(is_land, values)
        ax.imshow(water, scale.water.colours, scale.water.norm, **style)
    if is_land is not None:
        draw_coast(ax, is_land)
    if borders:
        draw_geography(ax, grid)
    draw_graticule(ax, grid, labelled)
    ax.set_title(title_of(field) if title is None else title, size=10, loc="left", parse_math=False)
    _colour_bar(ax, image, scale, shown, unit_of(field))
    return image


def plot(
    source: Source,
    field: str,
    output: str | Path | None = None,
    *,
    month: int | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    borders: bool = True,
    ecoclimap: str | Path | None = None,
    reprod_oper: bool = False,
    overwrite: bool = False,
) -> Figure:
    """Map one field, with a flat square per cell, the coast of the mask, real coasts and borders.

    Parameters
    ----------
    source : path or xarray.Dataset
        An FA, LFI or netCDF file (clim, PGD, forecast or a result of ``diagnose``), or a folder of
        clim files.
    field : str
        A name of the catalogue, such as ``z0``, or a name in the file, such as ``SURFZ0.FOIS.G``.
        Fields of the catalogue are shown in SI units under either name.
    output : path, optional
        A PNG, PDF or SVG file to write.
    month : int, optional
        1 to 12; by default the first that the source holds.
    bounds : (float, float, float, float), optional
        South, west, north and east (degrees) of a box to zoom to. The colours then span that part alone.
    borders : bool
        Draw the real coasts and borders, which the package holds.
    ecoclimap, reprod_oper : path, bool, optional
        As in `open_pgd`: with SURFEX's tables, a PGD file has its vegetation too, such as ``LAI``.
    overwrite : bool
        Whether ``output`` may be replaced.

    Returns
    -------
    matplotlib.figure.Figure
    """
    inputs = [] if isinstance(source, xr.Dataset) else files_in(Path(source))
    if output is not None:
        check_picture_name(Path(output))
        check_outputs(Path(output).parent, [Path(output).name], overwrite, inputs)
    box = None if bounds is None else Box.of(bounds)
    (source,) = with_tables([source], ecoclimap, reprod_oper)
    values, land = _field_and_land(source, field)
    values = _one_map(values, month, source_name(source))
    grid = Grid.of(values)
    caption = str(grid)
    if box is not None:
        rows, columns = window_round(grid, box, source_name(source))
        values, land = values.isel(y=rows, x=columns), None if land is None else land[rows, columns]
        grid = grid_of_window(grid, rows, columns)
        caption = f"i {columns.start}–{columns.stop - 1}, j {rows.start}–{rows.stop - 1} of {caption}"
    width, height = map_size(grid, _MAP_INCHES)
    dpi = min(max(150, math.ceil(2 * max(grid.shape) / _MAP_INCHES)), _MAX_DPI)
    page = (max(width + 1.9, 6.5), height + 1.25)
    figure = NotebookFigure(page, dpi)
    ax = figure.add_axes((0.65 / page[0], 0.75 / page[1], width / page[0], height / page[1]))
    draw(ax, values, land, grid=grid, borders=borders)
    finite = values.values[np.isfinite(values.values)]
    span = f"{finite.min():.5g} to {finite.max():.5g} {unit_of(values)}" if finite.size else "no values"
    origin = f"{Path(source_name(source)).name}: {values.name}, {span}\n{caption}"
    figure.text(0.65 / page[0], 0.12 / page[1], origin, size=7, color="#555555", parse_math=False)
    if output is not None:
        with staged_file(output, overwrite, inputs) as path:
            save_picture(figure, path)
    return figure


def overview(dataset: Source, path: str | Path, month: int = 7) -> Figure:
    """Write one picture of a build's six main fields; ``month`` yields to the first one present."""
    fields = open_fields(dataset)
    months = months_of(fields)
    if "month" in fields.dims:
        fields = fields.sel(month=month if month in months else months[0])
    grid, land = Grid.of(fields), land_of(fields)
    names = [name for name in _OVERVIEW if name in fields][:6]
    width, height = map_size(grid, 3.7)
    panel, rows = (max(width, 2.0) + 1.05, height + 0.5), math.ceil(len(names) / 3)
    page = (3 * panel[0] + 0.5, rows * panel[1] + 0.35)
    figure = NotebookFigure(page, 120)
    for number, name in enumerate(names):
        row, column = divmod(number, 3)
        left, bottom = 0.5 + column * panel[0], 0.45 + (rows - 1 - row) * panel[1]
        ax = figure.add_axes((left / page[0], bottom / page[1], width / page[0], height / page[1]))
        draw(ax, fields[name], land, grid=grid, title=_OVERVIEW[name] + _when(fields[name]))
        ax.tick_params(labelleft=column == 0, labelbottom=row == rows - 1)
    figure.text(0.5 / page[0], 0.07 / page[1], str(grid), size=8, color="#555555")
    with staged_file(path, overwrite=True) as staged:
        figure.savefig(staged, dpi="figure")
    return figure


def map_size(grid: Grid, longer_side: float) -> tuple[float, float]:
    """Width and height of a box that holds a map of true shape; never a mere sliver."""
    width, height = np.multiply(grid.steps, grid.shape[::-1])
    width, height = np.maximum(np.array([width, height]) / max(width, height), 0.25) * longer_side
    return float(width), float(height)


def plain_water(name: str, values: Floats, land: Booleans | None) -> Booleans:
    """Water cells that hold nothing but the field's fixed sea value."""
    known = FIELDS.get(name)
    if land is None or known is None or known.sea_value is None or known.scale == "classes":
        return np.zeros(values.shape, dtype=bool)
    packing_error = 1e-6 * np.abs(values).max(where=np.isfinite(values), initial=1.0) * known.packed
    return ~land & np.isclose(values, known.sea_value, rtol=1e-4, atol=packing_error)


def unit_of(field: xr.DataArray) -> str:
    """The unit as a label shows it; empty for a pure number."""
    unit = str(field.attrs.get("units", ""))
    return "" if unit == "1" else unit.replace("-1", "⁻¹").replace("-2", "⁻²")


def title_of(field: xr.DataArray) -> str:
    """What the field is, and when."""
    text = str(field.attrs.get("long_name") or field.name)
    return textwrap.fill(text[:1].upper() + text[1:] + _when(field), 72)


def _when(field: xr.DataArray) -> str:
    known = FIELDS.get(str(field.name))
    if known and not known.monthly:
        return ""
    if "month" in field.coords and 1 <= field["month"].item() <= 12:
        return f", {calendar.month_name[int(field['month'].item())]}"
    if "time" in field.coords and field["time"].dtype.kind == "M" and field["time"].dt.year > 1:
        return f", {np.datetime_as_string(field['time'].values.flat[0], 'm').replace('T', ' ')} UTC"
    return ""


def _colour_bar(ax: Axes, image: AxesImage, scale: Scale, shown: Floats, unit: str) -> None:
    low, high = image.get_clim()
    below, above = bool((shown < low).any()), bool((shown > high).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.025, 0.0, 0.04, 1.0)), extend=extend)
    if scale.labels:
        bar.set_ticks(list(scale.labels), labels=list(scale.labels.values()))
        bar.minorticks_off()
    elif isinstance(scale.norm, LogNorm):
        marks = range(1, 10) if high < 5 * low else (1, 2, 5) if high < 1000 * low else (1,)
        bar.ax.yaxis.set_major_locator(LogLocator(subs=marks))
        bar.minorticks_off()
    if not scale.labels:
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}".replace("-", "−")))
    bar.ax.tick_params(which="both", labelsize=8, length=2)
    bar.ax.set_title(unit, size=8.5, loc="left", parse_math=False)


def _field_and_land(source: Source, name: str) -> tuple[xr.DataArray, Booleans | None]:
    if name.lower() == "orography" and "orography" in (fields := open_with_orography(source)):
        return fields["orography"], land_of(fields)
    return open_field(source, name)


def _one_map(field: xr.DataArray, month: int | None, source: str) -> xr.DataArray:
    """The field at the month asked for, and at the first step of any other axis."""
    months, monthly_axis = months_of(field), "month"
    if not months and "time" in field.dims and field["time"].dtype.kind == "M":
        months, monthly_axis = field["time"].dt.month.values.tolist(), "time"
    if month is not None and month not in (months or range(1, 13)):
        held = ", ".join(map(str, dict.fromkeys(months))) or "1 to 12"
        raise InputError(f"{source} has no month {month} of {field.name}. Choose among {held}.")
    if month is not None and monthly_axis in field.dims:
        field = field.isel({monthly_axis: months.index(month)})
    for axis in [axis for axis in field.dims if axis not in ("y", "x")]:
        if field.sizes[axis] > 1:
            hint = " Choose another with --month." if axis == "month" else ""
            log.info("Showing the first %s of %d.%s", axis, field.sizes[axis], hint)
        field = field.isel({axis: 0})
    field = field.compute()
    return field.copy(data=defined(field.values.astype(float)))
