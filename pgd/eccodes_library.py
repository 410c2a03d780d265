"""The ecCodes library, loaded so that a site's settings for another version of it do no harm.

Suites such as tactus point ``ECCODES_DEFINITION_PATH`` at the definitions of the site's own ecCodes.
Definitions of another version can crash the library, so ours must use those that it was built with.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType

_LOCK = threading.RLock()  # Not every build of ecCodes is safe in threads.
_SETTING_PREFIXES = ("ECCODES_", "_ECCODES_", "GRIB_", "_GRIB_")
_LOCATION_PREFIXES = ("ECCODES_DIR", "ECCODES_HOME", "ECCODES_PYTHON_")  # These say where the library is.
_BUILT_IN_DEFINITIONS = "/MEMFS/definitions"


@contextmanager
def eccodes_session() -> Iterator[ModuleType]:
    """The ``eccodes`` module, for this thread alone. Release every handle before the block ends."""
    with _LOCK:
        yield _load()


@cache
def _load() -> ModuleType:
    """Start the library with the site's settings hidden. It reads them once, at its first call."""
    hidden = {
        name: os.environ.pop(name)
        for name in list(os.environ)
        if name.startswith(_SETTING_PREFIXES) and not name.startswith(_LOCATION_PREFIXES)
    }
    try:
        import eccodes  # It is slow to load, and most files do not need it.

        in_use = eccodes.codes_definition_path()
    finally:
        os.environ.update(hidden)
    # The calling program may have started the library before us.
    if in_use != _BUILT_IN_DEFINITIONS and "MEMFS" in eccodes.codes_get_features(
        eccodes.CODES_FEATURES_ENABLED
    ):
        eccodes.codes_set_definitions_path(_BUILT_IN_DEFINITIONS)
    return eccodes
