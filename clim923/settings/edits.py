"""The settings of one edit: a region, an input or field, and a value or factor."""

import os
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MAX_EDITS = 10_000

_ALTERNATIVES = (("bounds", "polygon"), ("input", "field"), ("value", "factor"))


class Edit(BaseModel):
    """One correction by hand, which every build repeats."""

    model_config = ConfigDict(defer_build=True, frozen=True, extra="forbid", allow_inf_nan=False)

    name: str | None = Field(None, description="What the edit is for; messages and the provenance show it")
    bounds: tuple[float, float, float, float] | None = Field(
        None, description="The region as a box: south, west, north and east, degrees"
    )
    polygon: str | dict[str, Any] | None = Field(
        None, description="The region as a GeoJSON file, or as GeoJSON's own table of type and coordinates"
    )
    input: str | None = Field(
        None, description="land_cover, or an input, which is changed before the steps make fields of it"
    )
    field: str | None = Field(None, description="A field, which is changed as the files are to hold it")
    value: float | str | None = Field(
        None, description="The new value, in the unit of the input or field; for land_cover, such as lake"
    )
    factor: float | None = Field(None, ge=0, description="A factor on the present values")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] | None = Field(
        None,
        min_length=1,
        description="The months that a monthly input or field is edited in; by default all",
    )

    @field_validator("*", mode="before")
    @classmethod
    def _plain(cls, value: Any) -> Any:
        if isinstance(value, bool):
            raise ValueError("it is not a switch. Give a value in place of true or false")
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    @field_validator("months", mode="before")
    @classmethod
    def _one_month_is_a_list(cls, months: Any) -> Any:
        return [months] if isinstance(months, int) else months

    @model_validator(mode="after")
    def _one_of_each(self) -> "Edit":
        for first, second in _ALTERNATIVES:
            if (getattr(self, first) is None) == (getattr(self, second) is None):
                raise ValueError(f"an edit needs either {first} or {second}. Give exactly one of the two")
        return self
