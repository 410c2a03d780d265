"""Runs the steps in order: first what they do alike in all months, then month by month."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from clim923.inputs.provider import Run
from clim923.pipeline.field_origins import field_origins
from clim923.pipeline.plan import Plan
from clim923.pipeline.step_calls import CALLS, Result, call_orography
from pgd.arrays import Fields, Floats
from steps.extension import extend_mask
from steps.fields import FIELDS
from steps.fit import is_fitted

# No month reads these constant fields, so a build lets go of them once they are written.
_ONLY_WRITTEN = frozenset({"orography_stdev", "anisotropy", "direction", "soil_depth_max", "soil_depth"})


@dataclass(frozen=True)
class Constants:
    """The fields that all months share."""

    fields: dict[str, Floats]  # on C+I; these are all the fields if no step is monthly
    extended: dict[str, Floats]  # the orography and the mask on C+I+E, to be written as they are
    spectral: bool  # whether the orography is a truncated series, so that its coefficients are written
    origins: dict[str, str]  # what each field of the build is made from, the monthly ones included

    def release(self) -> frozenset[str]:
        """Let go of what no month needs, and return the names of those fields."""
        _drop_only_written([self.fields])
        del self.extended["orography"]
        return _ONLY_WRITTEN


def run_steps(plan: Plan) -> tuple[Constants, Iterator[tuple[int, dict[str, Floats]]]]:
    """The constant fields, and an iterator that makes each month's fields when it is asked for them."""
    initial = plan.start.constants() if plan.start else {}
    fields, results, given = initial, list[Result](), list[dict[str, Floats]]()
    surface, imported = plan.start.orography if plan.start else None, None
    for run in plan.runs:
        if run.step == 1:
            source = plan.imports.get(run)
            imported = surface if isinstance(source, Run) else source
            changed, surface = call_orography(plan, run, imported)
            monthly = None
        else:
            given.append(dict(fields))
            changed, monthly = CALLS[run.step](plan, run, given[-1])
        fields = {**fields, **changed}
        if results and not (monthly or results[-1][1]):  # no month sees the fields between these two runs
            changed = {**results.pop()[0], **changed}
        results.append((changed, monthly))

    extended = {
        "orography": surface.extended if surface else np.zeros(plan.domain.extended_shape),
        "land_sea_mask": extend_mask(fields["land_sea_mask"], plan.domain),
    }
    spectral = surface.fitted if surface else is_fitted(plan.domain, "plain")
    shared = {name: values for name, values in fields.items() if not _is_monthly(plan, name)}
    shared = dict(plan.inputs.edits.of_fields(shared))
    _drop_only_written(given)
    results = [({n: v for n, v in each.items() if n not in _ONLY_WRITTEN}, call) for each, call in results]
    constants = Constants(shared, extended, spectral, field_origins(plan, imported))
    return constants, _months(plan, initial, results)


def _drop_only_written(holders: Iterable[dict[str, Floats]]) -> None:
    for fields in holders:
        for name in _ONLY_WRITTEN:
            fields.pop(name, None)


def _months(
    plan: Plan, initial: Fields, results: Sequence[Result]
) -> Iterator[tuple[int, dict[str, Floats]]]:
    """A field that is the same as in the month before is the same array, so it need not be packed again."""
    for month in plan.months:
        fields = {**initial, **(plan.start.month(month) if plan.start else {})}
        for constant, monthly in results:
            fields = {**fields, **constant, **(monthly(month, fields) if monthly else {})}
        plan.inputs.forget(month)
        fields = dict(plan.inputs.edits.of_fields(fields, month))
        # The receiver may empty the dict to free the memory, so no other name here may hold the arrays.
        fields = {name: values for name, values in fields.items() if _is_monthly(plan, name)}
        yield month, fields


def _is_monthly(plan: Plan, name: str) -> bool:
    return bool(plan.months and (FIELDS[name].monthly or (plan.start and name in plan.start.varying)))
