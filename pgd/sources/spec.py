"""What a user says about one source of data."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

_WITH_VARIABLE = re.compile(
    r"(?!NETCDF:)(.+\.(?:nc4?|cdf|netcdf|gri?b[12]?|hdf4?|tiff?|zip|gz)):([^/\\:]+)", re.IGNORECASE
)


def split_variable(text: str) -> tuple[str, str | None]:
    """The file and the variable of ``FILE:VARIABLE``. Any other text is a file without a variable."""
    match = _WITH_VARIABLE.fullmatch(text)
    return (match[1], match[2]) if match else (text, None)


def names_a_file(text: str) -> bool:
    """Whether a ``legend`` or ``land_mask`` is a path, as opposed to a plain name."""
    return bool(re.search(r"[./\\]", text))


class InMemory(str):
    """The ``path`` of an xarray source: a label for messages and the provenance, which carries the data."""

    data: Any

    @classmethod
    def of(cls, data: Any) -> "InMemory":
        """The label of a DataArray or a Dataset."""
        names = list(data.data_vars) if hasattr(data, "data_vars") else [data.name or "array"]
        label = cls(f"xarray:{','.join(map(str, names[:4]))}")
        label.data = data
        return label


class SourceSpec(BaseModel):
    """A raster, a set of tiles, a variable of a netCDF, GRIB or HDF4 file, or a constant."""

    model_config = ConfigDict(defer_build=True, frozen=True, extra="forbid")

    path: str | None = Field(
        default=None, description="File, glob, directory or URL; {MM} stands for the month"
    )
    value: float | None = Field(
        default=None, allow_inf_nan=False, description="A constant, in place of a path"
    )
    variable: str | None = Field(
        default=None, description="Variable, GRIB short name or band name, if the file has several"
    )
    band: int | None = Field(
        default=None, ge=1, description="The one band, GRIB message or time step to read, counted from 1"
    )
    level: str | float | None = Field(default=None, description="Level, if the variable has several")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = Field(
        default=None,
        min_length=1,
        description="Month of each band or time step, if the file gives none or wrong ones; the list repeats",
    )
    units: str | None = Field(
        default=None, description="Unit of the values, if the file gives none or a wrong one"
    )
    scale: float | None = Field(
        default=None, allow_inf_nan=False, description="Factor on the stored numbers, in place of the file's"
    )
    offset: float | None = Field(
        default=None, allow_inf_nan=False, description="Added after the scale, in place of the file's offset"
    )
    factor: float | None = Field(
        default=None, allow_inf_nan=False, description="Factor on the values, after they are unpacked"
    )
    nodata: float | tuple[float, ...] | None = Field(
        default=None, description="Stored number that marks a gap, or a list of them, besides the file's own"
    )
    valid_range: tuple[float, float] | None = Field(
        default=None, description="Lowest and highest stored number that is no gap, in place of the file's"
    )
    crs: str | None = Field(
        default=None,
        description="Coordinate reference system, such as EPSG:4326, if the file gives none or a wrong one",
    )
    legend: str | None = Field(
        default=None,
        description="Meaning of a land cover's codes: igbp, umd, worldcover, lc100, cci, corine, "
        "ecoclimap, or a CSV file",
    )
    land_mask: str | None = Field(
        default=None,
        description="A map that is 1 on land: a variable of the same files, a file, or FILE:VARIABLE",
    )

    @field_validator("path", "land_mask", mode="wrap")
    @classmethod
    def _keep_data(cls, text: Any, validate: Callable[[Any], str | None]) -> str | None:
        return text if isinstance(text, InMemory) else validate(text)

    @field_validator("valid_range")
    @classmethod
    def _rising(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not ends[0] <= ends[1]:
            raise ValueError("give the lowest number first, as in [0, 100]")
        return ends

    @model_validator(mode="after")
    def _one_origin(self) -> "SourceSpec":
        if (self.path is None) == (self.value is None):
            raise ValueError("give either a path or a value")
        return self


class StoredFiles(SourceSpec):
    """A source that a named data set supplies, and that messages call by its label."""

    label: str
    files: tuple[str, ...] = ()  # where given, these are read in place of those that the path would find
    is_stand_in: bool = False  # it only holds the place of a set that a dry run has not fetched


class PackagedFile(SourceSpec):
    """A file that is installed with the product. It is sound and never changes, so it needs no checks."""


def is_cover_map(spec: SourceSpec) -> bool:
    """Whether a source has the legend ``ecoclimap``: by its settings, or else by the name of its file."""
    if spec.legend:
        return spec.legend.lower() == "ecoclimap"
    return "ecoclimap" in Path(spec.path or "").name.lower()
