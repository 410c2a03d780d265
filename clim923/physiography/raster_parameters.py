"""The parameters of the schemes that come from sources: soil carbon, tree height and lake depth."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np

from clim923.physiography.raster_physiography import Rasters
from clim923.physiography.schemes import Schemes, type_record
from pgd.arrays import Floats
from pgd.surfex.lake_depth import DEFAULT_DEPTH, DEFAULT_MAX_DEPTH
from steps import surfex_vegetation

DEFAULT_SOIL_CARBON = 5.0  # kg m-2 in each of the two layers, near the mean of the Earth's soils


def raster_parameters(
    rasters: Rasters, schemes: Schemes, tiles: Mapping[str, Floats], with_trees: bool
) -> tuple[dict[str, Callable[[], Floats]], dict[str, str]]:
    """The fields by record name, and a few words on each input that takes its default.

    A source takes the place of a namelist's map or value. A default serves only where there is neither.
    """
    given, shape = rasters.sources.given, rasters.domain.shape
    fields: dict[str, Callable[[], Floats]] = {}
    defaults = {}

    # The soil holds about as much carbon below 30 cm as above, so either layer can stand for the other.
    carbon = [name for name in ("soil_carbon", "deep_soil_carbon") if name in given]
    if carbon:
        layer = cache(lambda name: np.maximum(rasters.soil(name, tiles), 0.0))
        fields |= {"SOC_TOP": partial(layer, carbon[0]), "SOC_SUB": partial(layer, carbon[-1])}
    elif schemes.needs_soil_carbon and not {"SOC_TOP", "SOC_SUB"} <= schemes.parameters.keys():
        fields |= dict.fromkeys(("SOC_TOP", "SOC_SUB"), lambda: np.full(shape, DEFAULT_SOIL_CARBON))
        defaults["soil_carbon"] = f"constant {DEFAULT_SOIL_CARBON:g} kg m-2 in each of the two layers"

    if with_trees:
        heights = cache(partial(_where_given, rasters, "tree_height"))
        for k, kind in surfex_vegetation.TYPES.items():
            name = type_record("D_H_TREE", k)
            if kind.height and ("tree_height" in given or name not in schemes.parameters):
                fields[name] = partial(lambda k: surfex_vegetation.tree_height(k, heights()), k)
                defaults |= (
                    {} if "tree_height" in given else {"tree_height": "a constant for each type of tree"}
                )

    depth = schemes.parameters["WATER_DEPTH"]
    if "lake_depth" in given:
        fields["WATER_DEPTH"] = partial(_lake_depth, rasters, schemes)
    elif schemes.water == "FLAKE" and not depth.is_file and tiles["FRAC_WATER"].any():
        defaults["lake_depth"] = f"constant {depth.uniform:g} m"
    return fields, defaults


def _lake_depth(rasters: Rasters, schemes: Schemes) -> Floats:
    """A lake that the map lacks has the default depth, not that of another lake nearby."""
    depth, default = _where_given(rasters, "lake_depth"), schemes.parameters["WATER_DEPTH"].uniform
    limits = schemes.min_lake_depth, schemes.max_lake_depth or DEFAULT_MAX_DEPTH["nwp"]
    return np.where(np.isnan(depth), default or DEFAULT_DEPTH, np.clip(depth, *limits))


def _where_given(rasters: Rasters, name: str) -> Floats:
    """The mean of the pixels that have a value, however few they are, and NaN in a cell without any."""
    if name not in rasters.sources.given:
        return np.full(rasters.domain.shape, np.nan)
    values, known = rasters.sources[name].where_known(None, 0.0)
    return np.where(known > 0, values, np.nan)
