"""Hands each month to its writers and to the audit, side by side, while the next month is made."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from clim923.pipeline.field_writers import FaSink, MemorySink, NetcdfSink, Sink
from clim923.pipeline.run_steps import Constants
from clim923.reports.audit import Audit
from pgd.arrays import Floats
from pgd.shared_work import Job, finish, for_each, helper_count, offered, shared_by

# They only copy what they are given, and log nothing. FA comes last, since it frees each field in turn.
_IN_BACKGROUND = (NetcdfSink, MemorySink, FaSink)


def stream_fields(
    constants: Constants,
    months: Iterable[tuple[int, dict[str, Floats]]],
    sinks: Sequence[Sink],
    audit: Audit,
) -> None:
    """Write and audit all fields.

    Each writer gets its fields in a fixed order, so the bytes are the same on any number of threads.
    A month's writers are queued before the next month's bands. So with two threads one mostly makes and
    the other mostly writes, which costs less than sharing every field.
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

    # These helpers end before the files are closed, at whatever moment a signal comes.
    with shared_by(helper_count() + 1), offered([]) as jobs:
        whole = replace(constants, fields=dict(constants.fields), extended=dict(constants.extended))
        jobs.append(Job(add_constants))
        for sink in here:
            sink.add_constants(whole)
        del whole
        for month, fields in months:
            for sink in here:
                sink.add_month(month, dict(fields))
            finish(jobs)  # so that no more than two months are held
            jobs[:] = [Job(audit_month, month, dict(fields))]
            jobs += (Job(sink.add_month, month, dict(fields)) for sink in behind)
            fields.clear()  # The jobs alone hold the month now.
        finish(jobs)
