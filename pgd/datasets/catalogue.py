"""The catalogue of data sets: the packaged TOML file, with a site's own file laid over it."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from pgd.errors import InputError, suggestion
from pgd.sources.spec import SourceSpec
from pgd.text import read_text

OPEN = "open"  # the name that stands for the recommended sets
TABLES = "ecoclimap"  # the one input of the catalogue that is a setting and not a source
SITE_VARIABLE = "CLIM923_CATALOGUE"

_PACKAGED = Path(__file__).with_name("catalogue.toml")

# The inputs of the steps that are computed from a source of another name.
_COMPUTED_FROM = {
    "orography": "orography_stdev anisotropy direction z0_orographic",
    "land_cover": "atlas land_fraction urban_fraction surface_type emissivity soil_depth root_depth "
    "z0_vegetation vegetation_albedo stomatal_resistance",
    "vegetation": "vegetation_max",
}


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname or not parts.path.strip("/"):
        raise ValueError("it should be the http or https address of a file")
    return address


Addresses = Annotated[
    tuple[Annotated[str, AfterValidator(_web_address)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1),
]


class _Table(BaseModel):
    model_config = ConfigDict(
        defer_build=True, frozen=True, extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False
    )


class RemoteFile(_Table):
    """A file at a provider, or one for each tile or year."""

    address: Addresses = Field(
        description="Its address, or a list of copies to try in turn; {tile} and {year} are filled in"
    )
    sha256: str = Field(default="", pattern="^([0-9a-fA-F]{64})?$", description="Its hash, if one is known")
    megabytes: float = Field(
        default=0.0, ge=0, description="Its usual size, from which a download is estimated"
    )

    def filled(self, key: str, value: object) -> "RemoteFile":
        """The file of one tile or year."""
        addresses = tuple(address.replace(f"{{{key}}}", str(value)) for address in self.address)
        return self.model_copy(update={"address": addresses})


class Tiling(_Table):
    """Square tiles in latitude and longitude, each named by its south-west corner."""

    list: Addresses = Field(description="Address of the list of tiles: one name a line, or GeoJSON")
    property: str = Field("", description="In a GeoJSON list, the property that holds the name")
    name: str = Field(
        pattern=r"\{lat\}.*\{lon\}|\{lon\}.*\{lat\}",
        description="Name of a tile, with {lat} as in N46 and {lon} as in E007",
    )
    degrees: int = Field(ge=1, le=90, description="Side of a tile")
    sea: float = Field(description="The value of the sea, which holds where the list has no tile")
    gaps_from: str = Field(
        "", description="A set with the same tiling that supplies the tiles this one lacks"
    )


class Recipe(_Table):
    """How one input is made from the files of a set. Any other key is that of a source, such as `units`."""

    model_config = ConfigDict(extra="allow")

    files: tuple[str, ...] = Field((), description="Keys of its files; by default the input's own name")
    mask: str = Field("", description="yearly-netcdf: key of the file that is 1 on land")
    divided_by: str = Field("", description="wps: key of the archive by whose values it is divided")
    maximum: float | None = Field(None, description="wps: larger values are flags; a quotient is cut to it")

    @property
    def reading(self) -> dict[str, Any]:
        """The keys of its source."""
        return dict(self.model_extra or {})

    @model_validator(mode="after")
    def _is_a_source(self) -> "Recipe":
        known = (SourceSpec.model_fields.keys() | Recipe.model_fields.keys()) - {"path", "value"}
        for key in self.reading.keys() - known:
            raise ValueError(f"'{key}' is not a key of an input. {suggestion(key, known)}".rstrip("."))
        SourceSpec(path="file", **self.reading)
        return self


class DataSet(_Table):
    """One set that `--data` can name."""

    name: str = Field(pattern=r"^[a-z0-9][a-z0-9_.-]*$")
    title: str = Field(description="What it is, in a few words")
    version: str = Field("", description="The provider's version, for the provenance")
    resolution: str = Field("", description="Its resolution, for the list")
    size: str = Field("", description="The download for a domain of 1500 km, for the list")
    licence: str = Field("", description="Its licence")
    credit: str = Field("", description="The words that the licence asks for")
    form: Literal["geotiff", "netcdf", "yearly-netcdf", "wps", "tegen", "folder"] = Field(
        "geotiff", description="The form of its files"
    )
    open: bool = Field(False, description="It belongs to `open`")
    open_below: float | None = Field(None, description="It belongs to `open` only under this mesh, m")
    bounds: tuple[float, float, float, float] = Field(
        (-90.0, -180.0, 90.0, 180.0),
        description="South, west, north and east of what it covers; beyond them the next set serves",
    )
    window: int | None = Field(
        None, ge=64, le=8192, description="geotiff: fetch only squares of so many pixels, by byte ranges"
    )
    years: tuple[int, int] | None = Field(None, description="yearly-netcdf: first and last year of the mean")
    tiles: Tiling | None = None
    files: dict[str, RemoteFile]
    inputs: dict[str, Recipe] = Field(min_length=1)

    def files_of(self, name: str) -> list[RemoteFile]:
        """The files that hold the values of one input."""
        return [self.files[key] for key in self.inputs[name].files or (name,)]

    @model_validator(mode="after")
    def _is_consistent(self) -> "DataSet":
        for name, recipe in self.inputs.items():
            for key in filter(None, [*(recipe.files or [name]), recipe.mask, recipe.divided_by]):
                if key not in self.files:
                    raise ValueError(f"the input {name} needs a table files.{key} with an address")
            if len(recipe.files) > 1 and self.form not in ("tegen", "folder"):
                raise ValueError(f"in the form {self.form}, the input {name} takes one file")
        addresses = [address for file in self.files.values() for address in file.address]
        if any(("{tile}" in address) != (self.tiles is not None) for address in addresses):
            raise ValueError("a table 'tiles' and {tile} in every address go together")
        if self.tiles and self.form != "geotiff":
            raise ValueError("only the form geotiff has tiles")
        has_years = self.form == "yearly-netcdf" and self.years and 0 <= self.years[1] - self.years[0] < 200
        if any("{year}" in address for address in addresses) and not has_years:
            raise ValueError("{year} needs the form yearly-netcdf and years = [FIRST, LAST]")
        south, west, north, east = self.bounds
        if not (-90 <= south < north <= 90 and west < east):
            raise ValueError("bounds should be [south, west, north, east] in degrees")
        return self


Catalogue = Mapping[str, DataSet]


@cache
def packaged_catalogue() -> Catalogue:
    """The sets of this release, whatever a site changes."""
    return _validated(tomllib.loads(_PACKAGED.read_text(encoding="utf-8")), str(_PACKAGED))


def load_catalogue() -> Catalogue:
    """All sets in their order of precedence. Those that a site adds come first."""
    if not (site := os.environ.get(SITE_VARIABLE)):
        return packaged_catalogue()
    tables = tomllib.loads(_PACKAGED.read_text(encoding="utf-8"))
    origin = f"{site} ({SITE_VARIABLE})"
    try:
        own = tomllib.loads(read_text(Path(site).expanduser()).replace("\xa0", " "))
    except InputError as error:
        raise InputError(f"{SITE_VARIABLE}: {error}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML: {error}. Correct it.") from None
    return _validated({name: {} for name in own if name not in tables} | _merged(tables, own), origin)


def check_names(names: Iterable[str], catalogue: Catalogue) -> None:
    """Refuse a name that is not in the catalogue."""
    known = [OPEN, *catalogue]
    for name in names:
        if name not in known:
            raise InputError(
                f"--data is '{name}', which is not a data set. {suggestion(name, known)} "
                "'clim923 fetch --list' shows them all."
            )


def chosen_sets(names: Iterable[str], catalogue: Catalogue, mesh: float) -> list[DataSet]:
    """The named sets in their order of precedence, with ``open`` spelt out for a mesh (m)."""
    names = list(names)
    check_names(names, catalogue)
    return [
        each
        for each in catalogue.values()
        if each.name in names or (OPEN in names and each.open and mesh < (each.open_below or float("inf")))
    ]


def set_for_input(name: str) -> str | None:
    """The recommended set that gives an input, directly or through the source that it is computed from."""
    sources = [name, *(source for source, names in _COMPUTED_FROM.items() if name in names.split())]
    usual = [each for each in packaged_catalogue().values() if each.open_below is None]
    return next((each.name for source in sources for each in usual if source in each.inputs), None)


def _merged(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in over.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = _merged(base[key], value) if both_tables else value
    return result


def _validated(tables: dict[str, Any], origin: str) -> Catalogue:
    sets = {}
    for name, table in tables.items():
        if name == OPEN or not isinstance(table, dict):
            raise InputError(f"{origin}: '{name}' cannot be a data set. Begin each set with [ITS-NAME].")
        try:
            sets[name] = DataSet.model_validate(table | {"name": name})
        except ValidationError as error:
            # A misspelt key often causes the other faults, so it is reported first.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            key = ".".join([name, *(part for part in fault["loc"] if isinstance(part, str))])
            reason = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "extra_forbidden":
                known = [*DataSet.model_fields, *RemoteFile.model_fields, *Tiling.model_fields]
                reason = f"this key is unknown here. {suggestion(str(fault['loc'][-1]), known)}".rstrip(".")
            raise InputError(f"{origin}: {key}: {reason}. Correct it.") from None
    for name, each in sets.items():
        if each.tiles and each.tiles.gaps_from:
            other = sets.get(each.tiles.gaps_from)
            fits = other and other.tiles and other.tiles.degrees == each.tiles.degrees
            if not (other and fits and each.inputs.keys() <= other.inputs.keys()):
                raise InputError(
                    f"{origin}: {name}.tiles.gaps_from should name a set with the same inputs and tiles "
                    "of the same size. Correct it."
                )
    return sets
