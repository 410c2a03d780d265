"""Writes the manual's reference pages from the code: ``python scripts/generate_docs.py``."""

import inspect
import sys
import textwrap
from pathlib import Path
from typing import Any

import typer.main
from pydantic import BaseModel

import clim923
from clim923.cli import app
from clim923.formats.surfex.pgd_only_fields import PGD_ONLY
from clim923.inputs.catalogue import INPUTS
from clim923.settings import SOURCE_NAMES, Run, Settings
from clim923.settings.e923_keys import GROUPS, KEYS, OWN_GROUPS, keys_of
from clim923.settings.edits import Edit
from clim923.settings.model import Section
from clim923.settings.writing import toml_value
from pgd.constants import GRAVITY
from pgd.sources.cover_classes import cover_names
from pgd.sources.spec import SourceSpec
from steps.fields import FIELDS, SPECTRAL_OROGRAPHY, Field

sys.path.insert(0, str(Path(__file__).parents[1]))  # A script starts with only its own folder on the path.
from scripts.reference_pages.data_sets import data_sets_page
from scripts.reference_pages.markdown import NOTICE, code, page, table
from scripts.reference_pages.surface_schemes import surface_results_page, surfex_keys_page, surfex_types_page

DOCS = Path(__file__).parents[1] / "docs"

# Sources that are not themselves an input of a step, or that are given in another form than the steps get.
_SOURCES = {
    "orography": ("height of the terrain, from which all sub-grid statistics are computed", "m", False),
    "land_cover": ("classes of a legend, which give the surface type, fractions and vegetation", "", False),
    "surface_temperature": ("land surface temperature at `temperature_height`", "K", True),
    "deep_temperature": ("deep soil temperature at `temperature_height`", "K", True),
    "dew_point": ("dew point at `temperature_height`; gives soil water if that has no source", "K", True),
    "temperature_height": ("height at which the land temperatures hold", "m", False),
    "sst": ("temperature of the water or of its ice", "K", True),
    "sea_ice": ("share of the sea that is frozen", "1", True),
    "soil_carbon": ("organic carbon of the top 30 cm of soil, for a [PGD file](surfex.md)", "kg m-2", False),
    "deep_soil_carbon": ("the same from 30 to 100 cm", "kg m-2", False),
    "tree_height": ("height of the trees, for a PGD file", "m", False),
    "lake_depth": ("depth of the lakes, for a PGD file with FLake", "m", False),
}


def fields_page() -> str:
    def row(field: Field) -> list[str]:
        stored = ["× g"] * (field.fa_scale == GRAVITY) + ["squared"] * (field.fa_power == 2)
        stored += ["unpacked"] * (not field.packed)
        sea = "" if field.sea_value is None else f"{field.sea_value:g}"
        bounds = "{:g} … {:g}".format(*field.bounds)
        name, fa_name = code(field.name), code(field.fa_name)
        return [name, field.long_name, field.unit, bounds, sea, str(field.step), fa_name, ", ".join(stored)]

    header = ["name", "meaning", "unit", "bounds", "open sea", "first step", "FA name", "in FA"]
    return page(
        "Fields",
        f"""The names and units are those of `clim.nc` and of the Python functions. FA files hold the same
        values, except as the last column says, where g is {GRAVITY} m s⁻². The column "open sea" gives the
        fixed value that a field has there. `clim923 check` reports values outside the bounds.""",
        "## Constant fields",
        table(header, (row(field) for field in FIELDS.values() if not field.monthly)),
        f"""FA files also hold `{SPECTRAL_OROGRAPHY}`, the [spectral coefficients](spectral-fit.md) of
        g × `orography`. The surface types are 1 sea, 2 ice cap, 3 low vegetation or desert, 4 forest and
        5 lake. `direction` runs anticlockwise from the grid's x axis.""",
        "## Monthly fields",
        table(header, (row(field) for field in FIELDS.values() if field.monthly)),
        "## Fields that only a PGD file has",
        """`clim923.open_pgd` gives the other fields of a PGD file the names and units of their counterparts
        above, while these keep SURFEX's.""",
        table(["name", "meaning", "unit"], ([code(name), *facts] for name, facts in PGD_ONLY.items())),
    )


def settings_table(model: type[BaseModel], prefix: str) -> str:
    rows = []
    for name, field in model.model_fields.items():
        key = field.alias or name
        if isinstance(field.default, Section) or key in ("sources", "edits", "runs"):
            continue
        plain = not field.is_required() and field.default_factory is None and field.default not in (None, ())
        e923 = ", ".join(entry.name for entry in keys_of(prefix + key))
        rows.append([code(key), code(toml_value(field.default)) if plain else "", field.description, e923])
    width = 4 if any(row[3] for row in rows) else 3
    return table(["key", "default", "meaning", "e923"][:width], (row[:width] for row in rows))


def settings_page() -> str:
    blocks = []
    for name, section in Settings():
        if isinstance(section, Section):
            blocks += [f"## `[{name}]`", str(section.__doc__), settings_table(type(section), f"{name}.")]
    return page(
        "Settings",
        """`clim923 init` writes these keys into a commented TOML file. `--set KEY=VALUE` sets any of them,
        as in `--set orography.envelope=1`. Options override the file, and relative paths in the file are
        relative to it. An unknown key is an error. The column "e923" names the namelist keys that do the
        same. [The zones and the spectral fit](spectral-fit.md) explains C, I, E and the truncation.""",
        "## Top level",
        settings_table(Settings, ""),
        *blocks,
        "## `[sources]`",
        """Each [input](inputs.md) takes a path, `FILE.nc:VARIABLE`, a number, a table of the keys below, or
        a list of these, finest first. `--set sources.clay.units=g/kg` sets a key in every entry of a list,
        and `--set sources.clay.2.units=g/kg` in its second entry.""",
        settings_table(SourceSpec, "sources."),
        "## `[[edits]]`",
        """Each edit needs one of `bounds` and `polygon`, one of `input` and `field`, and one of `value` and
        `factor`. [Make files for a new domain](new-domain.md#correct-a-field-by-hand) has examples.""",
        settings_table(Edit, "edits."),
        f"The classes of `land_cover` are {', '.join(map(code, cover_names()))}.",
        """New water is level: it takes the median height of the water that it joins, or else its own. The
        class `water`, like a mask of 0, is sea where it touches the sea and a lake elsewhere. The values 1
        to 5 of `surface_type` stand for `sea`, `ice`, `grass`, `mixed_forest` and `lake`. In a PGD file with
        ECOCLIMAP's covers, a class becomes one typical cover, whatever the climate.""",
        """An edit of the fields `land_sea_mask`, `land_fraction`, `surface_type`, `urban_fraction`, `clay`,
        `sand`, the heights or the sub-grid relief is made on the input, so it reaches a PGD file, and a
        height is fitted afterwards. Any other `field` is edited after the last step, in the clim files
        alone. A factor stops at the field's bounds, and water keeps its fixed values.""",
        table(
            ["if you edit", "these change with it"],
            [
                ["`clay`, `sand`", "The other is reduced, so that the two stay within 100 %"],
                ["`soil_depth`, `soil_depth_max`", "The other, so that the depth stays within its maximum"],
                [
                    "`vegetation`, `vegetation_max`",
                    "The other one, the towns, albedo and roughness. To plant bare ground, edit `land_cover`",
                ],
                ["`bare_albedo`, `vegetation_albedo`", "`albedo`"],
                ["`z0_orographic`, `z0_vegetation`", "`z0` and `z0h`"],
                [
                    "`z0`",
                    "`z0h` and its two parts. A `value` lowers the orographic part only if it must",
                ],
                ["deep temperature or water", "The relaxation field"],
                ["`surface_temperature` of water", "The deep temperatures, and the ice"],
            ],
        ),
        """A build makes an edit only if it runs the step behind it, and warns of the others. So the same
        settings serve both stages of a build with `--from`.""",
        "## `[[runs]]`",
        str(Run.__doc__) + " `clim923 init --from` writes these tables.",
        settings_table(Run, "runs."),
    )


def inputs_page() -> str:
    rows = []
    for name in SOURCE_NAMES:
        entry = INPUTS.get(name)
        meaning, unit, monthly = _SOURCES.get(name) or (entry.description, entry.unit, entry.monthly)
        rows.append([code(name), meaning, unit, "yes" if monthly else "", entry.over if entry else ""])
    return page(
        "Inputs",
        """These are the names for `--source NAME=PATH` and for the table `[sources]` of the
        [settings](settings.md). Each input comes from the first of these that has it: your source, the PGD
        file, the [named data sets](real-data.md), e923's files, the starter data. A monthly input also takes
        one field for the whole year.""",
        table(["name", "meaning", "unit", "monthly", "needed over"], rows),
    )


def e923_keys_page() -> str:
    rows = ([key.group, code(key.name), code(key.setting), key.remark] for key in KEYS.values())
    shared = ", ".join(group for group in GROUPS if group not in OWN_GROUPS)
    return page(
        "e923's keys",
        f"""`clim923 build` reads these keys of a namelist, with e923's defaults, and turns them into
        [settings](settings.md). Any other key in {", ".join(OWN_GROUPS)} is an error. Other keys in {shared}
        belong to the forecast model and are passed over, as are all other groups.""",
        table(["group", "key", "setting", "remark"], rows),
        "## Forbidden combinations",
        """As in e923, these stop the build before it starts:

        - NLISSP=1 without LNORO;
        - NLISSP=2 without LNEWORO or LNEWORO2;
        - more than one of LNEWORO, LNEWORO2 and LSPSMORO;
        - LNEWORO, LNEWORO2 or LNORO when LKEYF and LIPGD are both false;
        - LSPSMORO when NDLON mod NMSMAX is above 2.""",
    )


def commands_page() -> str:
    blocks = []
    for name, command in typer.main.get_command(app).commands.items():
        usage, rows = [f"clim923 {name}"], []
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                label = parameter.metavar or parameter.name.upper()
                usage.append(label)
            else:
                value = "" if parameter.is_flag else parameter.metavar or parameter.name.upper()
                label = f"{', '.join(parameter.opts)} {value}".strip()
            if not parameter.hidden:
                rows.append([code(label.replace("|", " or ").replace("  ", " ")), parameter.help or ""])
        blocks += [f"## {name}", command.help, f"```text\n{' '.join(usage)} [OPTIONS]\n```"]
        blocks.append(table(["argument or option", "meaning"], rows))
    return page(
        "Commands",
        """`clim923 COMMAND --help` prints the same texts. Results go to the standard output, while errors,
        warnings and progress go to the standard error. [First steps](start.md#what-every-command-promises)
        explains the exit codes.""",
        *blocks,
    )


def python_page() -> str:
    blocks = ["Each command is a function of `clim923`. These are all the public names."]
    for module in (clim923, clim923.surface_layer):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                text = f"{name}{_plain_signature(value)}\n\n{inspect.getdoc(value)}"
                blocks += [f"## {module.__name__}.{name}", f"```text\n{text}\n```"]
    return "\n\n".join([NOTICE, "# Python functions", *blocks]) + "\n"


def _plain_signature(value: Any) -> str:
    """The arguments with their defaults, and without the types, which the docstring gives."""
    if inspect.isclass(value) and issubclass(value, Exception):
        return ""
    parameters = [
        each.replace(annotation=each.empty) for each in inspect.signature(value).parameters.values()
    ]
    return textwrap.fill(str(inspect.Signature(parameters)), 90, subsequent_indent="    ")


PAGES = {
    "python.md": python_page,
    "data-sets.md": data_sets_page,
    "fields.md": fields_page,
    "settings.md": settings_page,
    "inputs.md": inputs_page,
    "surfex-types.md": surfex_types_page,
    "surface-results.md": surface_results_page,
    "surfex-keys.md": surfex_keys_page,
    "e923-keys.md": e923_keys_page,
    "commands.md": commands_page,
}

if __name__ == "__main__":
    for file_name, make in PAGES.items():
        (DOCS / file_name).write_text(make(), encoding="utf-8")
