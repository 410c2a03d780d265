"""The package's metadata and entry points. `make wheel` tries the built distributions."""

import ast
import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import clim923

ROOT = Path(__file__).parents[2]
PACKAGES = {"clim923", "pgd", "steps"}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def imports(path):
    nodes = ast.walk(ast.parse(path.read_bytes()))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def test_dependencies_are_exactly_what_the_source_imports():
    imported = {
        (getattr(node, "module", None) or alias.name).partition(".")[0].lower()
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in imports(path)
        for alias in node.names
    }
    # Each must have a lower bound, for `make oldest` to test.
    declared = {re.fullmatch(r"(\w+)>=[\d.]+(;.*)?", line)[1].lower() for line in PROJECT["dependencies"]}
    assert imported - sys.stdlib_module_names - PACKAGES - {"dask", "distributed"} == declared


def test_type_checkers_and_dir_see_the_same_names_as_a_program():
    typed = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in imports(ROOT / "clim923" / "__init__.py")
        for alias in node.names
        if alias.name in clim923.__all__
    }
    assert typed == {name: getattr(clim923, name) for name in clim923.__all__}
    assert {name for name in dir(clim923) if not name.startswith("__")} == set(clim923.__all__)
    assert all((ROOT / package / "py.typed").exists() for package in PACKAGES)


def test_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="biuld"):
        _ = clim923.biuld


def test_version(cli):
    assert cli("--version").out == f"clim923 {importlib.metadata.version('clim923')}\n"


def test_command_starts_without_the_heavy_libraries():
    program = "import sys, clim923.cli; print(*{'numpy', 'xarray', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []


@pytest.mark.parametrize(
    ("typed", "offered"), [("clim923 check-", "check-namelists"), ("clim923 build --dry", "--dry-run")]
)
def test_shell_completion(typed, offered):
    request = {"_CLIM923_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(typed.count(" "))}
    answer = subprocess.check_output([sys.executable, "-m", "clim923"], env=os.environ | request, text=True)
    assert answer.split() == [offered]
