"""Which planes of a file a source means, and the month of each. The rules hold for every format."""

import logging
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from pgd.errors import InputError, suggestion
from pgd.sources.month_labels import months_in
from pgd.sources.plane import UNDATED, Plane
from pgd.sources.spec import SourceSpec
from pgd.sources.units import Quantity

log = logging.getLogger(__name__)

_USUAL_VARIABLE = {"land_cover": "lccs_class"}  # ESA CCI's map, which comes with four quality layers


class MissingVariable(InputError):
    """A file lacks the variable. That is no fault if another file of the same glob has it."""


def choose_variable(names: Collection[str], wanted: str | None, origin: str, name: str) -> str:
    """The ``wanted`` one of a file's variables, or else the only one that can be meant for the input."""
    if wanted is None and len(names) == 1:
        return next(iter(names))
    for key in [wanted] if wanted else [name, _USUAL_VARIABLE.get(name)]:
        if key and key in names:
            return key
    if wanted is None:
        raise InputError(
            f"{origin} holds several variables ({listed(names)}). Choose one with sources.{name}.variable."
        )
    raise MissingVariable(
        f"{origin} has no variable '{wanted}' on a map, only {listed(names)}. {suggestion(wanted, names)}"
    )


def listed(names: Collection[object]) -> str:
    """The first names, with commas between them."""
    return ", ".join(map(str, list(names)[:24])) + (", …" if len(names) > 24 else "")


def chosen_planes(planes: list[Plane], spec: SourceSpec, quantity: Quantity) -> list[Plane]:
    """The planes of one variable that ``band`` and ``level`` select, with the months of ``months``."""
    origin, key = planes[0].origin, f"sources.{quantity.name}"
    if spec.band is not None:
        bands = [plane.band for plane in planes]
        if spec.band not in bands:
            raise InputError(f"{origin} has no band {spec.band}. Set {key}.band to one of {listed(bands)}.")
        planes = [planes[bands.index(spec.band)]]
    planes = _of_one_level(planes, spec.level, key)
    steps = list(dict.fromkeys(plane.step for plane in planes))
    if spec.months:
        if len(steps) % len(spec.months):
            raise InputError(
                f"{key}.months lists {len(spec.months)} months, but {origin} has {len(steps)} bands or time "
                "steps. List one month for each."
            )
        month_of = {step: spec.months[k % len(spec.months)] for k, step in enumerate(steps)}
        return [replace(plane, month=month_of[plane.step], assumption="") for plane in planes]
    if len(steps) > 1 and planes[0].month == UNDATED:
        return _dated_by_position(planes, len(steps), quantity)
    return planes


def _of_one_level(planes: list[Plane], wanted: str | float | None, key: str) -> list[Plane]:
    levels = list(dict.fromkeys(plane.level for plane in planes))
    matching = [level for level in levels if wanted is None or _is_level(level, wanted)]
    if len(matching) == 1:
        return [plane for plane in planes if plane.level == matching[0]]
    origin = planes[0].origin
    if levels == [""]:
        raise InputError(f"{origin} has no levels. Remove {key}.level.")
    dimension = levels[0].partition("=")[0]
    found = f"{len(levels)} levels" if wanted is None else f"{len(matching) or 'no'} levels '{wanted}'"
    if wanted is None and all(level.startswith(f"{dimension}=") for level in levels):
        found = f"a dimension '{dimension}' of length {len(levels)} that is neither a map axis nor months"
    raise InputError(f"{origin} has {found}. Set {key}.level to one of: {listed(levels)}.")


def _is_level(level: str, wanted: str | float) -> bool:
    """Whether a level such as ``depth=0.5`` is meant: by all of that, its kind, its value or its top."""
    kind, _, value = level.partition("=")
    return (wanted if isinstance(wanted, str) else f"{wanted:g}") in (
        level,
        kind,
        value,
        value.partition(":")[0],
    )


def _dated_by_position(planes: list[Plane], count: int, quantity: Quantity) -> list[Plane]:
    """Planes without dates are taken as January to December of one or more years."""
    origin, name = planes[0].origin, quantity.name
    if count % 12 or quantity.categorical:
        months = f", or list the month of each in sources.{name}.months" if quantity.monthly else ""
        raise InputError(
            f"{origin} has {count} bands or time steps without dates, and {name} takes "
            f"{'1, or 12 for the months' if quantity.monthly else '1'}. "
            f"Choose one of them with sources.{name}.band{months}."
        )
    is_renumbered = [plane.step for plane in planes] != sorted(plane.step for plane in planes)
    assumption = (
        f"{origin} has {count} bands or time steps without dates. They are taken as January to December"
        f"{f' of {count // 12} years' if count > 12 else ''}, "
        f"in the order of {'the numbers in their names' if is_renumbered else 'the file'}."
    )
    if not (quantity.monthly or quantity.is_peak):  # a peak has a warning of its own
        log.warning(
            "%s has %d bands or time steps, and %s takes their mean. Choose one with sources.%s.band.",
            *(origin, count, name, name),
        )
    elif (
        quantity.monthly and count > 12
    ):  # they could as well be the half months or ten-day periods of one year
        log.warning("%s List the month of each in sources.%s.months to be sure.", assumption, name)
    said = assumption if quantity.monthly and count == 12 else ""
    return [replace(plane, month=plane.step % 12 + 1, assumption=said) for plane in planes]


def joined_files(files: list[list[Plane]], quantity: Quantity) -> list[Plane]:
    """The planes of all files that cover one place, each with the month that its file's name gives."""
    names = [Path(planes[0].origin).name for planes in files]
    if len({name.lower().split(".hgt")[0] for name in names}) == 1 and files[0][0].month == UNDATED:
        return files[0]  # the others are copies, or archives beside their unpacked tile
    if len(files) == 1 or all(planes[0].month != UNDATED for planes in files):
        _require_one_variable([plane for planes in files for plane in planes], quantity)
        return [plane for planes in files for plane in planes]
    if quantity.monthly and (months := months_in(names)):
        dated = [replace(p, month=month) for month, planes in zip(months, files, strict=True) for p in planes]
        _require_one_variable(dated, quantity)
        return dated
    remedy = "write {MM} for the month in the path" if quantity.monthly else "use a narrower glob"
    raise InputError(
        f"{files[0][0].origin} and {files[1][0].origin} cover the same place, so {quantity.name} is "
        f"ambiguous. Name one of them, or {remedy}."
    )


def _require_one_variable(planes: list[Plane], quantity: Quantity) -> None:
    first_of_month: dict[int, Plane] = {}
    for plane in planes:
        first = first_of_month.setdefault(plane.month, plane)
        if (first.variable, first.level) != (plane.variable, plane.level):
            key = "variable" if first.variable != plane.variable else "level"
            raise InputError(
                f"{first.origin} and {plane.origin} hold different {key}s ({getattr(first, key)}, "
                f"{getattr(plane, key)}) for the same month. Choose one with sources.{quantity.name}.{key}."
            )


def for_whole_year(planes: list[Plane], quantity: Quantity, path: str) -> list[Plane]:
    """The planes of one place, checked to hold twelve months, or undated if they serve all year."""
    name, months = quantity.name, {plane.month for plane in planes}
    if quantity.categorical and len(planes) > 1:
        raise InputError(
            f"{path} holds {len(planes)} dates, and class maps cannot be averaged. "
            f"Name one file, and choose one of its dates with sources.{name}.band."
        )
    if months == {UNDATED}:
        return planes
    if quantity.monthly and len(planes) == 1:
        log.warning("%s holds one date: %s is the same in every month.", path, name)
    if quantity.is_peak and len(months) > 1:
        log.warning(
            "%s holds several months, and %s takes their mean. Give it as the source vegetation, whose "
            "largest month is used, or choose one month with sources.%s.band.",
            *(path, name, name),
        )
    if len(planes) == 1 or not quantity.monthly:
        return [replace(plane, month=UNDATED) for plane in planes]
    if missing := sorted(set(range(1, 13)) - months):
        raise InputError(
            f"{path} has no {name} for the months {listed(missing)}. Give all twelve, "
            f"or set sources.{name}.months if its dates are wrong."
        )
    return planes
