"""The page of the public data sets."""

import itertools
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel

from pgd.datasets.catalogue import DataSet, Recipe, RemoteFile, Tiling, packaged_catalogue
from pgd.datasets.listing import place_in_open
from scripts.reference_pages.markdown import code, page, table

EXAMPLES = Path(__file__).parents[2] / "examples"


def product_examples() -> Iterable[list[str]]:
    """Each example that describes a source, with its opening comment."""
    for path in sorted(EXAMPLES.glob("*.toml")):
        text = path.read_text(encoding="utf-8")
        if "[sources" in text:
            comment = itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())
            yield [code(path.name), " ".join(line.lstrip("# ") for line in comment)]


def data_sets_page() -> str:
    def keys(model: type[BaseModel]) -> str:
        described = {key: field.description for key, field in model.model_fields.items() if field.description}
        return table(["key", "meaning"], ([code(key), text] for key, text in described.items()))

    blocks = []
    for each in packaged_catalogue().values():
        addresses = [
            *(each.tiles.list[:1] if each.tiles else ()),
            *(f.address[0] for f in each.files.values()),
        ]
        facts = {
            "inputs": ", ".join(map(code, each.inputs)),
            "resolution": each.resolution,
            "download": each.size,
            "in `open`": place_in_open(each),
            "licence": each.licence,
            "credit": each.credit,
            "addresses": "<br>".join(map(code, addresses)),
        }
        blocks += [f"## `{each.name}`", table([each.title, each.version], facts.items())]
    return page(
        "Data sets",
        """These are the names for `--data`; [Build from real data](real-data.md) explains their use. Where
        two sets give one input, the earlier goes first. The downloads are estimates for a domain of
        1500 km.""",
        *blocks,
        "## Products that you download yourself",
        """Copy these settings from the folder `examples/` into your settings file. They are tested on small
        files that imitate the product's names, grid, types and units. Each product has its own licence and
        credit.""",
        table(["settings", "what to know"], product_examples()),
        "## Keys of the catalogue",
        """Each set is a table `[NAME]` with these keys. The forms are `geotiff`; `netcdf`, a file that is
        read as it is; `yearly-netcdf`, twelve months a file, which are averaged over the years; `wps`, an
        archive of WRF's static data; `tegen`, tables in Fortran text; and `folder`, files that are only
        kept together.""",
        keys(DataSet),
        "Each file of the set is a table `[NAME.files.KEY]`.",
        keys(RemoteFile),
        """Each [input](inputs.md) that the set gives is a table `[NAME.inputs.INPUT]`. Besides these keys it
        takes those of a [source](settings.md#sources), such as `units` and `legend`.""",
        keys(Recipe),
        "A set that comes in tiles has a table `[NAME.tiles]`. A tile is named by its south-west corner.",
        keys(Tiling),
    )
