"""A full disk, made by the limit on the size of a file."""

import sys
from contextlib import contextmanager
from unittest.mock import patch

import pytest


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with patch.object(sys, "dont_write_bytecode", True):  # Python would keep a module that is cut short
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
