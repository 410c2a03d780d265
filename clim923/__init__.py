"""Monthly clim files for ALADIN, ALARO and AROME, with SURFEX and surface-layer tools.

The names in ``__all__`` are the public API. They load on first use, so that the command starts fast.
"""

import importlib
from typing import TYPE_CHECKING

from clim923 import own_packages as _own_packages  # It must come before any import of pgd or steps.
from clim923.version import __version__ as __version__

__all__ = [
    "InputError",
    "build",
    "check",
    "check_namelists",
    "compare",
    "convert",
    "diagnose",
    "domain",
    "fetch",
    "info",
    "make_pgd",
    "open_clim",
    "open_pgd",
    "plot",
    "surface_layer",
    "update",
    "verify",
]

if TYPE_CHECKING:
    from clim923 import surface_layer
    from clim923.formats.clim import open_clim
    from clim923.formats.conversion import convert
    from clim923.formats.surfex.pgd_reader import open_pgd
    from clim923.physiography.make_pgd import make_pgd
    from clim923.pipeline.build import build
    from clim923.pipeline.fetch import fetch
    from clim923.pipeline.preview import domain
    from clim923.repair.update import update
    from clim923.reports.comparison import compare
    from clim923.reports.file_check import check
    from clim923.reports.inventory import info
    from clim923.reports.maps import plot
    from clim923.surface_layer.diagnosis import diagnose
    from clim923.surface_layer.namelist_consistency import check_namelists
    from clim923.verification.verify import verify
    from pgd.errors import InputError
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    _HOMES = {
        "InputError": "pgd.errors",
        "build": "clim923.pipeline.build",
        "check": "clim923.reports.file_check",
        "check_namelists": "clim923.surface_layer.namelist_consistency",
        "compare": "clim923.reports.comparison",
        "convert": "clim923.formats.conversion",
        "diagnose": "clim923.surface_layer.diagnosis",
        "domain": "clim923.pipeline.preview",
        "fetch": "clim923.pipeline.fetch",
        "info": "clim923.reports.inventory",
        "make_pgd": "clim923.physiography.make_pgd",
        "open_clim": "clim923.formats.clim",
        "open_pgd": "clim923.formats.surfex.pgd_reader",
        "plot": "clim923.reports.maps",
        "update": "clim923.repair.update",
        "verify": "clim923.verification.verify",
    }

    def __getattr__(name: str) -> object:
        if name == "surface_layer":
            return importlib.import_module("clim923.surface_layer")
        if name not in _HOMES:
            raise AttributeError(f"module 'clim923' has no attribute {name!r}")
        return getattr(_own_packages.import_own(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
