"""Whether outputs of a known size fit on their disk."""

import shutil
import sys
from pathlib import Path

from pgd.byte_sizes import readable
from pgd.errors import InputError


def check_disk(folder: Path, sizes: list[int], remedy: str) -> None:
    """Refuse at once what would fill the disk, or pass the job's limit on a file, at the end."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    usage = shutil.disk_usage(existing)
    if usage.total and usage.free < sum(sizes):  # some network file systems report no sizes at all
        raise InputError(
            f"The output needs {readable(sum(sizes))}, but the disk of {folder} has {readable(usage.free)} "
            f"free. Free some space, or {remedy}."
        )
    if sys.platform != "win32":
        import resource

        if 0 <= (limit := resource.getrlimit(resource.RLIMIT_FSIZE)[0]) < max(sizes):
            raise InputError(
                f"A file in {folder} needs {readable(max(sizes))} of disk space, but this process may write "
                f"only {readable(limit)} to one. Raise the limit with ulimit -f."
            )
