"""The pages on SURFEX and the surface layer."""

from dataclasses import fields

from clim923.formats.surface_quantities import RESULTS
from clim923.physiography.schemes_namelist import known_keys
from clim923.surface_layer.physics import FAULTS, FIXES
from pgd.sources.cover_classes import cover_classes
from pgd.sources.legend import BUILT_IN, load_legend
from scripts.reference_pages.markdown import code, page, table
from steps import surfex_vegetation as vegetation
from steps.repair.sfx2clim import Switches


def surfex_types_page() -> str:
    legends = {name: load_legend(name).class_names for name in BUILT_IN if name != "ecoclimap"}
    without_plants = {"ice": "SNOW", "rock": "ROCK", "bare": "NO", "urban": "town"}

    def of_class(name: str) -> list[str]:
        kinds = vegetation.PLANTS_OF_CLASS.get(name, {}).items()
        plants = ", ".join(f"{share:.0%} {kind}" if share < 1 else kind for kind, share in kinds)
        codes = (
            ", ".join(str(number) for number in names if names[number] == name) for names in legends.values()
        )
        return [code(name), plants or without_plants[name], *codes]

    classes = [
        of_class(name)
        for name in cover_classes()
        if name in without_plants or name in vegetation.PLANTS_OF_CLASS
    ]
    types = (
        [k, k + 3, kind.name, code(kind.plants), f"{kind.height:g}" if kind.height else ""]
        for k, kind in vegetation.TYPES.items()
    )
    return page(
        "Vegetation types of each legend",
        """[`--surfex`](surfex.md) expresses a land cover in SURFEX's twenty vegetation types. The mixtures
        and the default heights on this page are model-chosen, not fitted to data.""",
        "## From a legend's code to kinds of plants",
        """Each code of a [legend](sources.md) names a class, as each row of your own legend does. The
        mixture describes the plants only: the built share of a class becomes town, and what the plants leave
        becomes bare soil (NO). Ice where the warmest month is over 10 °C becomes bare soil too.""",
        table(["class", "plants", *map(code, legends)], classes),
        "## From kinds of plants to types",
        f"""A cell is tropical if its coldest month has {vegetation.TROPICAL_FROM - 273.15:.0f} °C or more,
        and boreal if its annual mean is below {vegetation.BOREAL_BELOW - 273.15:.0f} °C. These are
        temperatures of the ground at the model's height.""",
        table(["kind", *vegetation.ZONES], ([kind, *names] for kind, names in vegetation.KINDS.items())),
        "## The types",
        """In the names of trees, BO is boreal, TE temperate and TR tropical; B is broadleaf and N needleleaf;
        D is deciduous and E evergreen. GR and G stand for grass, C3 and C4 for crops, and FL for flooded.
        A type's yearly range of leaf area is that of a class, scaled to the cell's `lai`.""",
        table(["type", "cover", "name", "leaf area as", "default height (m)"], types),
    )


def surfex_keys_page() -> str:
    rows = (
        [code(group), *(", ".join(map(code, keys)) for keys in lists)]
        for group, lists in known_keys().items()
    )
    switches = (
        [code(key.name.upper()), str(key.default).lower(), key.metadata["effect"]] for key in fields(Switches)
    )
    return page(
        "SURFEX's keys",
        """[`clim923 pgd`](surfex.md#run-surfexs-own-namelist) accepts these keys of `OPTIONS.nam`. The
        keys of the last column ask for records that [are left out](surfex.md#what-is-left-out), and so do
        the unlisted keys of the `NAM_DATA` groups. `CGRID` must be `CONF PROJ` or `LONLAT REG`. The schemes
        may be `SEAFLX`, `WATFLX`, `FLAKE`, `ISBA`, `TEB` and `NONE`. Maps for each vegetation type need
        `LECOSG`. `LEXPLICIT_SLOPE`, `LORCA_GRID` and a non-zero `NOPTFILTER` are always refused.""",
        table(["group", "accepted", "must be blank, false or 0"], rows),
        "## Keys of fa_sfx2clim",
        "[`update --namelist`](repair.md#do-what-fa_sfx2clim-does) reads these keys of the group `NAM`.",
        table(["key", "default", "effect"], switches),
    )


def surface_results_page() -> str:
    rows = ([code(name), each.long_name, each.unit, code(each.fa_name)] for name, each in RESULTS.items())
    return page(
        "Results and faults of the surface layer",
        """[`diagnose`](diagnose.md) computes these results, and [The surface layer](surface-layer.md)
        explains their symbols. The profile factors, `wind_weight`, `energy_flux`, `stable`, `q_l` and `p_l`
        are written only if `--results` names them.""",
        table(["name", "meaning", "unit", "FA name"], rows),
        "## Faults that `--fix` corrects",
        table(["name", "the model's fault"], ([code(name), text] for name, text in FIXES.items())),
        "## Faults that `--fault` imitates",
        table(["name", "the fault"], ([code(name), text] for name, text in FAULTS.items())),
    )
