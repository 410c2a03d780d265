"""Keeps the top-level packages ``pgd`` and ``steps`` apart from a user's modules of the same names.

Usually both names lead to our packages, and they are imported in the ordinary way. If either name leads
to something else, such as a ``steps.py`` beside the user's script, ours are loaded as ``clim923._pgd``
and ``clim923._steps``, and the import statements of our own modules are redirected there. The user's
module is then never run by us, and the user's own ``import steps`` still finds it.
"""

import builtins
import importlib
import importlib.util
import io
import pickle
import sys
from collections.abc import Callable, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGES = ("pgd", "steps")
_PRIVATE = "clim923._"
_INSTALL_FOLDER = Path(__file__).parents[1]
# xarray imports these in every program that opens a file. They use neither package, and decide nothing.
_SELF_CONTAINED = ("clim923.version", "clim923.formats", "clim923.formats.backend")


def import_own(name: str) -> ModuleType:
    """One of our modules, by the name that it has in the source."""
    return importlib.import_module(_name_in_this_process(name))


def loads(pickled: bytes) -> Any:
    """Like ``pickle.loads``, for bytes from a process that may know our packages by their other names."""
    return _Unpickler(io.BytesIO(pickled)).load()


def call_pickled(function: Callable[[Any], Any] | bytes, argument: bytes) -> bytes:
    """Run a task on a Dask worker, and return its result and its exception as a pickled pair.

    Dask carries only bytes and this function, so no process has to import ``pgd`` by that name.
    """
    function = loads(function) if isinstance(function, bytes) else function
    try:
        return pickle.dumps((function(loads(argument)), None), pickle.HIGHEST_PROTOCOL)
    except import_own("pgd.errors").InputError as error:
        return pickle.dumps((None, error))


@cache
def _is_shadowed() -> bool:
    """Whether a name leads elsewhere. If not, both are imported now, so that they stay ours."""
    for name in _PACKAGES:
        loaded = sys.modules.get(name)
        spec = getattr(loaded, "__spec__", None) if loaded else importlib.util.find_spec(name)
        ours = _INSTALL_FOLDER / name / "__init__.py"
        if not (spec and spec.origin and Path(spec.origin).resolve() == ours.resolve()):
            return True
    for name in _PACKAGES:
        importlib.import_module(name)
    return False


def _name_in_this_process(name: str) -> str:
    plain = name.removeprefix(_PRIVATE)
    if plain.partition(".")[0] not in _PACKAGES:
        return name
    return _PRIVATE + plain if _is_shadowed() else plain


def _redirected_import(
    name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
) -> ModuleType:
    package = name.partition(".")[0]
    if level or package not in _PACKAGES:
        return builtins.__import__(name, globals, locals, fromlist, level)
    module = builtins.__import__(_PRIVATE + name, globals, locals, fromlist)
    return module if fromlist else sys.modules[_PRIVATE + package]


class _RedirectingLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        module.__dict__["__builtins__"] = vars(builtins) | {"__import__": _redirected_import}
        super().exec_module(module)


class _AliasLoader(SourceFileLoader):
    """Answers a private name, as found in a pickle from another process, with the ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_own(module.__name__)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("clim923.") or name in _SELF_CONTAINED:
            return None
        plain = name.removeprefix(_PRIVATE)
        if not _is_shadowed() and plain.partition(".")[0] not in _PACKAGES:
            return None
        found = PathFinder.find_spec(plain, [str(_INSTALL_FOLDER)] if plain in _PACKAGES else path)
        if found is None or found.origin is None:
            return None
        loader = (_RedirectingLoader if _is_shadowed() else _AliasLoader)(name, found.origin)
        return importlib.util.spec_from_file_location(name, found.origin, loader=loader)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(_name_in_this_process(module), name)


sys.meta_path.insert(0, _Finder())
