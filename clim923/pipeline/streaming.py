"""Hands each month to its writers and to the audit, side by side, while the next month is made."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from clim923.pipeline.field_writers import FaSink, MemorySink, NetcdfSink, Sink
from clim923.pipeline.run_steps import Constants
from clim923.reports.audit import Audit
from pgd.arrays import Floats
from pgd.shared_work import Job, finish, for_each, offered

# They only copy what they are given, and log nothing. The last one frees the fields as it goes.
_IN_BACKGROUND = (NetcdfSink, MemorySink, FaSink)


def stream_fields(
    constants: Constants,
    months: Iterable[tuple[int, dict[str, Floats]]],
    sinks: Sequence[Sink],
    audit: Audit,
) -> None:
    """Write and audit all fields.

    Each writer gets its fields in a fixed order, so the bytes are the same on any number of threads.
    A helper writes before it shares the bands of the next month. Whole jobs suit it better, since
    threads that share a field pass much of it between their processors' caches.
    """
    here = [sink for sink in sinks if not isinstance(sink, _IN_BACKGROUND)]
    behind = [sink for kind in _IN_BACKGROUND for sink in sinks if isinstance(sink, kind)]

    def add_constants() -> None:
        for_each(lambda sink: sink.add_constants(constants), behind)
        audit.add(constants.fields)
        audit.forget(constants.release())

    def audit_month(month: int, fields: dict[str, Floats]) -> None:
        audit.add(constants.fields | fields, month)
        audit.add(constants.fields)  # lets go of the month

    with offered([]) as jobs:
        whole = replace(constants, fields=dict(constants.fields), extended=dict(constants.extended))
        jobs.append(Job(add_constants))
        for sink in here:
            sink.add_constants(whole)
        del whole
        for month, fields in months:
            for sink in here:
                sink.add_month(month, fields)
            finish(jobs)  # so that no more than two months are held
            jobs[:] = [Job(audit_month, month, dict(fields))]
            jobs += (Job(_write, sink, month, dict(fields)) for sink in behind[:-1])
            jobs.append(Job(_write, behind[-1], month, fields))
        finish(jobs)


def _write(sink: Sink, month: int, fields: dict[str, Floats]) -> None:
    """Write a month and empty ``fields``, so that their memory serves the next month."""
    (sink.take_month if isinstance(sink, FaSink) else sink.add_month)(month, fields)
    fields.clear()
