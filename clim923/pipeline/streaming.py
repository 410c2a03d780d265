"""Hands each month to its writers and to the audit, on a second thread, while the next month is made."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from clim923.pipeline.field_writers import FaSink, MemorySink, NetcdfSink, Sink
from clim923.pipeline.run_steps import Constants
from clim923.reports.audit import Audit
from pgd.arrays import Floats
from pgd.threads import executor

_IN_BACKGROUND = (NetcdfSink, MemorySink, FaSink)  # they only copy what they are given, and log nothing


def stream_fields(
    constants: Constants,
    months: Iterable[tuple[int, dict[str, Floats]]],
    sinks: Sequence[Sink],
    audit: Audit,
    threads: int,
) -> None:
    """Write and audit all fields. The order is fixed, so the bytes are the same on any number of threads."""
    here = [sink for sink in sinks if not isinstance(sink, _IN_BACKGROUND)]
    behind = [sink for kind in _IN_BACKGROUND for sink in sinks if isinstance(sink, kind)]

    def write_constants() -> None:
        for sink in behind:
            sink.add_constants(constants)
        audit.add(constants.fields)
        audit.forget(constants.release())

    def write_month(month: int, fields: dict[str, Floats]) -> None:
        audit.add(constants.fields | fields, month)
        audit.add(constants.fields)  # lets go of the month
        for sink in behind:
            (sink.take_month if isinstance(sink, FaSink) else sink.add_month)(month, fields)
        fields.clear()

    with executor(min(1, threads - 1)) as writer:
        whole = replace(constants, fields=dict(constants.fields), extended=dict(constants.extended))
        writing = writer.submit(write_constants)
        for sink in here:
            sink.add_constants(whole)
        del whole
        for month, fields in months:
            for sink in here:
                sink.add_month(month, fields)
            writing.result()
            writing = writer.submit(write_month, month, fields)
        writing.result()
