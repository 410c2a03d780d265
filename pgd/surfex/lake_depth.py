"""FLake's depth of each cell from the Global Lake Database, by the rule of either version of SURFEX."""

from functools import partial
from typing import Literal

import numpy as np

from pgd.aggregation.workers import Workers
from pgd.arrays import Floats, Integers, Singles
from pgd.domain import Domain
from pgd.sources.lattice import Grid
from pgd.surfex.class_sums import CLASS_STEP, ClassPass, Recoded

LakeRule = Literal["nwp", "8.1"]

DEFAULT_DEPTH = 10.0  # m
DEFAULT_MAX_DEPTH = {"nwp": 50.0, "8.1": np.inf}  # m, XMAX_DEPTH
# Depths (m) are counted in classes. Each includes its upper bound, and stands for one depth.
_BOUNDS = np.array([2, 4, 6, 8, 12, 16, 20, 24, 30, 36, 42, 58, 82, 118, 182, 318, 482, 718, 1282])
_DEPTHS = np.array([1, 3, 5, 7, 10, 14, 18, 22, 27, 33, 39, 50, 70, 100, 150, 250, 400, 600, 1000, 1600.0])
# SURFEX divides a class's count by the width of the class below it, not by its own.
_DIVISORS = np.append(99999, np.diff(_BOUNDS, prepend=0))
_STATUS_BOUNDS = np.array([1, 2, 3])  # the classes are the statuses 1, 2, 3, and 4 or more


def commonest_depth(decimetres: Grid, domain: Domain, workers: Workers) -> Floats:
    """The depth (m) of the class that prevails in each cell, and 0 where the map shows no lake."""
    counts = _class_counts(decimetres, 10 * _BOUNDS, domain, workers)
    best = (counts / _DIVISORS[:, None, None]).argmax(axis=0)  # the shallowest wins a tie
    return np.where(counts.any(axis=0), _DEPTHS[best], 0.0)


def status_counts(status: Grid, domain: Domain, workers: Workers) -> Integers:
    """How many pixels of each cell have the status 1, 2, 3, and 4 or more."""
    return _class_counts(status, _STATUS_BOUNDS, domain, workers)


def lake_depth(depth: Floats, statuses: Integers, rule: LakeRule, least: float, most: float) -> Floats:
    """WATER_DEPTH (m), from ``commonest_depth``, ``status_counts``, XMIN_DEPTH and XMAX_DEPTH."""
    if rule == "nwp":
        return np.where(statuses.any(axis=0), np.maximum(np.minimum(depth, most), least), DEFAULT_DEPTH)
    status = np.where(statuses[1:].any(axis=0), 2 + statuses[1:].argmax(axis=0), 0)
    is_unknown = (status <= 2) | ((status == 3) & (depth == 0))
    return np.minimum(np.where(is_unknown, DEFAULT_DEPTH, depth), most)


def _class_counts(grid: Grid, bounds: Integers, domain: Domain, workers: Workers) -> Integers:
    classes = Recoded(grid, partial(_classes_of_positive, bounds))
    return ClassPass(classes, domain, range(bounds.size + 1)).run(workers, "Lakes").pixels


def _classes_of_positive(bounds: Integers, values: Singles) -> Singles:
    classes, is_lake = np.full(values.shape, np.nan, np.float32), values > 0
    classes[is_lake] = CLASS_STEP * np.searchsorted(bounds, values[is_lake])
    return classes
