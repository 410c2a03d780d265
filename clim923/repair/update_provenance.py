"""The ``provenance.json`` of an update: the old files' record, with what was done to them added."""

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from clim923.formats.provenance_file import PROVENANCE, read_record, versions
from pgd.domain import Domain
from pgd.errors import InputError

log = logging.getLogger(__name__)

Record = dict[str, Any]

_CHANGED_BY_UPDATES = ("outputs", "fields", "updates", "other_records")
_UPDATED = "; updated from a PGD file"


class UpdateProvenance:
    """Joins the records beside the old files, any in the output folder, and the entry of this update."""

    def __init__(self, paths: Sequence[Path], folder: Path, domain: Domain) -> None:
        self._names = [path.name for path in paths]
        records = [_record_of(paths, parent) for parent in dict.fromkeys(path.parent for path in paths)]
        self._origin, *self._others = [record for record in records if record] or [_empty_record(domain)]

        # Files that stay in the output folder must keep their record, as when months are updated one by one.
        self._present = _readable(folder / PROVENANCE) or {}
        listed = [name for name in self._present.get("outputs", ()) if (folder / name).exists()]
        self._staying = [name for name in listed if name not in (*self._names, PROVENANCE)]
        updated = {name for entry in self._present.get("updates", ()) for name in entry["outputs"]}
        if stale := [name for name in self._staying if name not in updated]:
            log.warning(
                "%s also holds %s of an earlier build, which this update does not replace. "
                "Remove them unless they belong together.",
                folder,
                ", ".join(stale),
            )

    @property
    def extends_present_record(self) -> bool:
        """Whether the output folder's own record lives on in the new one, so that nothing is lost."""
        return bool(self._staying)

    def record(self, entry: Mapping[str, Any], changes: xr.Dataset) -> Record:
        """The whole record. ``entry`` tells what this update was asked for and what it read."""
        record, others = dict(self._origin), list(self._others)
        fields, updates, outputs = (
            dict(record.get("fields", {})),
            list(record.get("updates", ())),
            self._names,
        )
        if self._staying and _of_build(self._present) == _of_build(record):
            fields |= self._present.get("fields", {})
            updates += [
                earlier
                for earlier in self._present.get("updates", ())
                if earlier not in updates and {*earlier["outputs"]} & {*self._staying}
            ]
            outputs = [*self._staying, *outputs]
            others += self._present.get("other_records", ())
        elif self._staying:
            others.append(self._present | {"outputs": self._staying})

        table = json.loads(changes.to_pandas().to_json(orient="index", double_precision=15))
        for name in table:
            fields[name] = str(fields.get(name, "unknown")).removesuffix(_UPDATED) + _UPDATED
        updates.append({"versions": versions(), **entry, "outputs": self._names, "changes": table})
        record |= {"outputs": [*outputs, PROVENANCE], "fields": fields, "updates": updates}
        if others := [*record.get("other_records", ()), *others]:
            record["other_records"] = [each for k, each in enumerate(others) if each not in others[:k]]
        return record


def _record_of(paths: Sequence[Path], folder: Path) -> Record | None:
    """The folder's record, if it is that of the files taken from there."""
    record = _readable(folder / PROVENANCE)
    names = {path.name for path in paths if path.parent == folder}
    return record if record and names & {*record["outputs"]} else None


def _readable(path: Path) -> Record | None:
    if not path.is_file():
        return None
    try:
        record = read_record(path)
        updates = record.get("updates", [])
        if not (
            isinstance(record.get("fields", {}), dict)
            and isinstance(record.get("other_records", []), list)
            and isinstance(updates, list)
            and all(map(_lists_outputs, [record, *updates]))
        ):
            raise InputError(f"{path} does not list its outputs and fields as a provenance record does.")
    except InputError as error:
        log.warning("%s It is not carried on.", error)
        return None
    return record


def _lists_outputs(entry: object) -> bool:
    outputs = entry.get("outputs") if isinstance(entry, dict) else None
    return isinstance(outputs, list) and all(isinstance(name, str) for name in outputs)


def _of_build(record: Record) -> Record:
    return {
        key: value for key, value in record.items() if key not in (*_CHANGED_BY_UPDATES, "format_version")
    }


def _empty_record(domain: Domain) -> Record:
    """A build's record with empty entries, for files that have none, such as those of e923."""
    return {
        "versions": versions(),
        "domain": {"description": str(domain), **json.loads(domain.to_json())},
        **{key: [] for key in ("steps", "outputs", "files", "warnings")},
        **{key: {} for key in ("settings", "fields", "inputs", "fallbacks")},
        "notes": ["The files that were updated came without a provenance record."],
    }
