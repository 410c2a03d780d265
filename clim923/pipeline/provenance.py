"""What a build records in ``provenance.json``: its settings, what it read, and what it had to say."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from clim923.formats.provenance_file import file_entries, versions, write_record
from clim923.settings import Settings
from pgd.domain import Domain

_WITHOUT_EFFECT_ON_FIELDS = {"threads", "scheduler", "cache", "store"}


def write_provenance(
    path: Path,
    settings: Settings,
    domain: Domain,
    *,
    outputs: Sequence[str],
    files: Iterable[str],
    fields: Mapping[str, str],
    inputs: Mapping[str, str],
    fallbacks: Mapping[str, str],
    notes: Sequence[str],
    warnings: Sequence[str],
    edits: Sequence[Mapping[str, Any]] = (),
    datasets: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Write the record. It holds no time and no credentials."""
    record = {
        "versions": versions(),
        "domain": {"description": str(domain), **json.loads(domain.to_json())},
        "steps": [run.step for run, _ in settings.plan()],
        "settings": settings.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude=_WITHOUT_EFFECT_ON_FIELDS
        ),
        "outputs": list(outputs),
        "fields": dict(fields),
        "inputs": dict(inputs),
        "files": file_entries(files),
        "datasets": [dict(dataset) for dataset in datasets],
        "edits": [dict(edit) for edit in edits],
        "fallbacks": dict(fallbacks),
        "notes": list(dict.fromkeys(notes)),
        "warnings": list(dict.fromkeys(warnings)),
    }
    write_record(path, record)
