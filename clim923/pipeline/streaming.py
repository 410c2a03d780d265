"""Hands each month to its writers and to the audit, side by side, while the next month is made."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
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
    """Write and audit all fields.

    Each writer gets its fields in a fixed order, so the bytes are the same on any number of threads.
    Each has a thread of its own, because most of its time goes to the file system.
    """
    here = [sink for sink in sinks if not isinstance(sink, _IN_BACKGROUND)]
    first, *others = [sink for kind in _IN_BACKGROUND for sink in sinks if isinstance(sink, kind)]

    def audit_and_write_constants(other_jobs: list[Future[None]]) -> None:
        first.add_constants(constants)
        audit.add(constants.fields)
        _finish(other_jobs)
        audit.forget(constants.release())

    def audit_and_write(month: int, fields: dict[str, Floats]) -> None:
        audit.add(constants.fields | fields, month)
        audit.add(constants.fields)  # lets go of the month
        _write(first, month, fields)

    with ExitStack() as stack:
        lane = {sink: stack.enter_context(executor(min(1, threads - 1))) for sink in (first, *others)}
        whole = replace(constants, fields=dict(constants.fields), extended=dict(constants.extended))
        jobs = [lane[sink].submit(sink.add_constants, constants) for sink in others]
        jobs = [lane[first].submit(audit_and_write_constants, jobs)]
        for sink in here:
            sink.add_constants(whole)
        del whole
        for month, fields in months:
            for sink in here:
                sink.add_month(month, fields)
            earlier, jobs = jobs, [lane[sink].submit(_write, sink, month, dict(fields)) for sink in others]
            jobs.append(lane[first].submit(audit_and_write, month, fields))
            _finish(earlier)  # so that no more than two months are held
        _finish(jobs)


def _write(sink: Sink, month: int, fields: dict[str, Floats]) -> None:
    """Write a month and empty ``fields``, so that their memory serves the next month."""
    (sink.take_month if isinstance(sink, FaSink) else sink.add_month)(month, fields)
    fields.clear()


def _finish(jobs: Iterable[Future[None]]) -> None:
    for job in jobs:
        job.result()
