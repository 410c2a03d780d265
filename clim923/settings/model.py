"""Every setting of a build, as one frozen object. The descriptions feed ``clim923 init`` and the manual."""

import re
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from clim923.settings.edits import MAX_EDITS, Edit
from clim923.settings.workflow_domains import file_and_entry
from pgd.constants import SEA_ICE_TEMPERATURE
from pgd.errors import suggestion_or_choices
from pgd.layout import parse_mesh
from pgd.sources.spec import SourceSpec

STANDARD_STEPS = (1, 2, 3, 4, 5, 6, 8, 9)
ALL_MONTHS = tuple(range(1, 13))

SURFEX_SOURCES = ("soil_carbon", "deep_soil_carbon", "tree_height", "lake_depth")  # only a PGD file uses them

# fmt: off
SOURCE_NAMES = (
    "orography", "land_fraction", "land_cover", "urban_fraction", "bare_albedo", "emissivity", "soil_depth",
    "root_depth", "clay", "sand", "vegetation_max", "vegetation", "lai", "z0_vegetation", "vegetation_albedo",
    "stomatal_resistance", "surface_temperature", "deep_temperature", "dew_point", "temperature_height",
    "sst", "sea_ice", "soil_water", "deep_soil_water", "snow", "ozone_a", "ozone_b", "ozone_c",
    "aerosol_sea", "aerosol_land", "aerosol_soot", "aerosol_desert", *SURFEX_SOURCES,
)
# fmt: on


def _listed(value: Any) -> Any:
    """Take ``"1,7"`` and a lone value for lists."""
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return [value] if isinstance(value, int | float) else value


def _ranges(value: Any) -> Any:
    """Also take ``"1-6,8,9"``."""
    if isinstance(value, str):
        value = re.sub(
            r"\b(\d\d?)-(\d\d?)\b",
            lambda span: " ".join(map(str, range(int(span[1]), int(span[2]) + 1))) or span[0],
            value,
        )
    return _listed(value)


def _paired(value: Any) -> Any:
    """Take one number for the same in x and y."""
    value = _listed(value)
    return [*value, *value] if isinstance(value, list) and len(value) == 1 else value


def _lower_case(value: Any) -> Any:
    return value.strip().lower().replace("optimized", "optimised") if isinstance(value, str) else value


def _truncation(value: Any) -> Any:
    return _lower_case(value) if isinstance(value, str) and value.strip()[:1].isalpha() else _paired(value)


Listed = BeforeValidator(_listed)
Ranges = BeforeValidator(_ranges)
AnyCase = BeforeValidator(_lower_case)
Place = Annotated[tuple[float, float], Listed]
Edges = Annotated[tuple[float, float, float, float], Listed]
Mesh = Annotated[float, BeforeValidator(lambda value: parse_mesh(value) if isinstance(value, str) else value)]
Counts = Annotated[tuple[int, int], BeforeValidator(_paired)]
Step = Annotated[int, Field(ge=1, le=10)]
Month = Annotated[int, Field(ge=1, le=12)]
Grid = Literal["linear", "quadratic", "cubic"]
FitMethod = Literal["none", "plain", "damped", "optimised"]


class Section(BaseModel):
    """A table of the TOML file."""

    model_config = ConfigDict(
        defer_build=True,  # Only the whole is validated, so the parts need no validators of their own.
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        coerce_numbers_to_str=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        kind = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (kind, *get_args(kind)):
            raise ValueError("it is not a switch. Give a value in place of true or false")
        return value


class DomainSettings(Section):
    """The model grid. Give centre, size and dx; or bounds and dx; or like."""

    centre: Place | None = Field(
        None, description="Latitude and longitude of the domain's centre, in degrees"
    )
    size: Counts | None = Field(
        None, description="Number of points in x and y, without the extension (E) zone"
    )
    bounds: Edges | None = Field(
        None, description="South, west, north and east of a box to hold, degrees; in place of centre and size"
    )
    dx: Mesh | None = Field(None, description='Mesh in x: metres, or "2.3km"; degrees on a lat-lon grid')
    dy: Mesh | None = Field(None, description="Mesh in y; by default dx")
    reference: Place | None = Field(
        None,
        description="Latitude and longitude of the projection's reference point; by default the centre. "
        "Latitude 0 gives Mercator, ±90 polar stereographic, any other Lambert",
    )
    latlon: bool = Field(False, description="A regular latitude-longitude grid, which gets no spectral fit")
    tilt: float | None = Field(None, description="Tilt of a rotated Mercator projection, degrees")
    extension: Counts | None = Field(
        None,
        description="Points of the extension (E) zone in x and y; by default the fewest from 11 that suit"
        " the Fourier transform",
    )
    coupling: Counts | None = Field(
        None, description="Points of the intermediate (I) zone in x and y; by default 8"
    )
    truncation: Annotated[Grid | tuple[int, int] | None, BeforeValidator(_truncation)] = Field(
        None, description="linear (the default), quadratic, cubic, or the largest wavenumbers in x and y"
    )
    like: str | None = Field(
        None,
        description="Take the grid of a clim, PGD or other FA file, of a tactus domain file, "
        "or of TABLE:NAME in a table of HARMONIE",
    )

    @property
    def like_file(self) -> str | None:
        """The file that ``like`` names, without the name of an entry."""
        return self.like and file_and_entry(self.like)[0]


class OrographySettings(Section):
    """The height of the model's surface."""

    envelope: float = Field(
        0.0, ge=-10, le=10, description="Standard deviations of height added to the cell mean over land"
    )
    smoothing: int = Field(0, ge=0, le=1000, description="Smoothing passes on the height over land")
    fit: Annotated[FitMethod, AnyCase] = Field(
        "optimised", description="Spectral fit: none, plain, damped, or optimised (flat seas)"
    )
    truncation: Annotated[Literal["auto", "model"] | Grid | tuple[int, int], BeforeValidator(_truncation)] = (
        Field(
            "auto",
            description="Truncation of the fit: auto (quadratic, or the model's if that keeps fewer waves), "
            "model, linear, quadratic, cubic, or the largest wavenumbers in x and y",
        )
    )
    sea_weight: float = Field(
        50.0, ge=1, le=1000, description="Optimised fit: weight of an error over water; high ground has 1"
    )
    square_anisotropy: bool = Field(
        True,
        description="FA files hold the square of the anisotropy, as e923's do; false stores the "
        "anisotropy itself, which the drag scheme assumes",
    )
    import_height: bool | None = Field(
        None, description="Take the height from the neworog file; by default whenever there is one"
    )
    import_mask: bool = Field(True, description="Take the land-sea mask from the neworog file too")
    import_kind: Annotated[Literal["auto", "clim", "pgd"], AnyCase] = Field(
        "auto", description="What the neworog file must be: clim, pgd, or auto for either"
    )
    import_final: bool = Field(
        False, description="The imported height is final: it is only truncated, with no envelope or fit"
    )


class RoughnessSettings(Section):
    """Roughness lengths."""

    method: Annotated[Literal["e923", "stdev", "surfex"], AnyCase] = Field(
        "e923", description="Orographic roughness: e923 (variance and peaks), stdev (√σ) or surfex (Z0REL)"
    )
    factor: float = Field(1.0, ge=0, le=1000, description="Factor on the orographic roughness")
    smoothing: int = Field(
        3, ge=0, le=1000, description="Smoothing passes on the logarithm of the orographic roughness"
    )
    thermal: bool = Field(True, description="The roughness length for heat includes the orographic part")
    vegetation_factor: float = Field(
        1.0, gt=0, le=1000, description="Factor on the vegetation and urban roughness"
    )


class SurfaceSettings(Section):
    """Thresholds of vegetation, snow and sea ice, and the rule for the depth of lakes."""

    min_vegetation: float = Field(
        0.02, ge=0, le=1, description="Plant cover below which the ground counts as bare"
    )
    snow_margin: float = Field(
        5.0,
        ge=0,
        le=100,
        description="Snow is removed where the soil is this many K above freezing; in step 10 it is the "
        "sea's temperature in °C",
    )
    snow_min_soil_water: float = Field(
        0.02,
        ge=0,
        le=1,
        description="Snow is removed where the relative water content of the deep soil is below this",
    )
    sea_ice_temperature: float = Field(
        SEA_ICE_TEMPERATURE, ge=200, le=300, description="Water at or below this temperature is ice, K"
    )
    lake_depth_rule: Annotated[Literal["nwp", "8.1"], BeforeValidator(lambda rule: str(rule).lower())] = (
        Field(
            "nwp",
            description="How a PGD file takes depths from the lake database: as SURFEX's nwp branch, or 8.1",
        )
    )


class LegacySettings(Section):
    """Reading of e923's input files."""

    samples: int | None = Field(
        None,
        ge=1,
        le=999,
        description="Samples along each side of a cell; by default enough to skip no row of the source",
    )
    aerosol_format: Annotated[Literal["tegen", "cams"], AnyCase] = Field(
        "tegen", description="Layout of the aerosol files: tegen or cams"
    )


class Run(Section):
    """One run of e923, as one namelist gives it. What is left out has the step's usual value."""

    step: Step = Field(description="The step, 1 to 10")
    binary: bool | None = Field(None, description="The files hold binary records, not text")
    is_global: bool | None = Field(None, alias="global", description="The files cover the globe")
    columns: int | None = Field(None, ge=1, le=1_000_000, description="Cells of the files in longitude")
    rows: int | None = Field(None, ge=1, le=1_000_000, description="Cells of the files in latitude")
    west: float | None = Field(None, description="Western edge of regional files, degrees")
    south: float | None = Field(None, description="Their southern edge")
    east: float | None = Field(None, description="Their eastern edge")
    north: float | None = Field(None, description="Their northern edge")
    month: Month | None = Field(None, description="Step 10: the month to write, unless months is given")
    overrides: dict[str, Any] = Field(
        default_factory=dict, description='Settings for this run alone, such as "legacy.samples" = 3'
    )


class Settings(Section):
    """All settings of a build. ``clim923.settings.load_settings`` makes them from files and options."""

    data: Annotated[tuple[Annotated[str, AnyCase], ...], Listed] = Field(
        (), description="Public data sets by name; open stands for the recommended ones"
    )
    store: str | None = Field(
        None, description="Folder that keeps the downloads; by default CLIM923_STORE, else a cache folder"
    )
    pgd: str | None = Field(None, description="PGD file that supplies orography, fractions and soil texture")
    surfex: str | None = Field(
        None,
        description="Also write a PGD file, with the schemes of alaro, arome, harmonie or an OPTIONS.nam",
    )
    ecoclimap: str | None = Field(
        None,
        description="Folder of ECOCLIMAP's tables, which turn a PGD file's covers into vegetation",
    )
    reprod_oper: bool = Field(
        False, description="Compute ECOCLIMAP's vegetation as AROME does, with SURFEX's key LREPROD_OPER"
    )
    e923_data: tuple[str, ...] = Field(
        (), description="Folders of e923's input files; the first that has a file wins"
    )
    neworog: str | None = Field(None, description="Clim or PGD file whose orography and mask are imported")
    start_from: str | None = Field(
        None, alias="from", description="Existing clim files from which later steps start"
    )
    steps: Annotated[tuple[Step, ...] | None, Ranges] = Field(
        None, min_length=1, description="Steps to run; by default those of the runs, else 1 to 6, 8 and 9"
    )
    months: Annotated[tuple[Month, ...] | None, Ranges] = Field(
        None, min_length=1, description="Months to write; by default all twelve"
    )
    format: Annotated[Literal["fa", "nc", "both"], AnyCase] = Field(
        "both", description="Files to write: fa, nc or both"
    )
    packing: bool = Field(
        True, description="Pack FA fields and write single precision to netCDF; false gives double precision"
    )
    packing_bits: int = Field(24, ge=2, le=31, description="Bits per value of packed FA fields")
    overview: bool = Field(False, description="Also draw the main fields in overview.png")
    threads: int | None = Field(
        None,
        ge=1,
        le=1024,
        description="Number of threads; by default one for each core that the job may use",
    )
    scheduler: str | None = Field(
        None, description="Address of the Dask scheduler whose workers sum the sources' pixels"
    )
    cache: str | None = Field(
        None,
        description="Folder that keeps the sums of the sources' pixels, so that a later run can skip them",
    )

    domain: DomainSettings = DomainSettings.model_construct()
    orography: OrographySettings = OrographySettings.model_construct()
    roughness: RoughnessSettings = RoughnessSettings.model_construct()
    surface: SurfaceSettings = SurfaceSettings.model_construct()
    legacy: LegacySettings = LegacySettings.model_construct()
    sources: dict[str, tuple[SourceSpec, ...]] = Field(
        default_factory=dict,
        description="Per name a path, a number, a table, or a list of them, finest first",
    )
    edits: tuple[Edit, ...] = Field(
        (), max_length=MAX_EDITS, description="Corrections by hand, each in its own region, made in order"
    )
    runs: tuple[Run, ...] = Field((), description="Runs of e923, in order, each with its source grid")

    @field_validator("sources", mode="before")
    @classmethod
    def _known_sources(cls, sources: Any) -> Any:
        for name in sources if isinstance(sources, dict) else ():
            if name not in SOURCE_NAMES:
                hint = suggestion_or_choices(name, SOURCE_NAMES)
                raise ValueError(f"'{name}' is not the name of a source. {hint}")
            if sources[name] in ([], ()):
                raise ValueError(f"the list of {name} is empty. Give a path, or remove the line")
        return sources

    @field_validator("steps", "months")
    @classmethod
    def _in_order(cls, numbers: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if numbers and len(set(numbers)) < len(numbers):
            raise ValueError("a number is given twice")
        return numbers and tuple(sorted(numbers))

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        if self.orography.import_final and self.orography.import_height is False:
            raise ValueError("orography.import_final needs orography.import_height. Change one of them")
        return self

    def plan(self) -> list[tuple[Run, "Settings"]]:
        """The runs to make, in order, each with the settings that hold during it."""
        runs = list(self.runs)
        if self.steps or not runs:
            runs = [
                run
                for step in self.steps or STANDARD_STEPS
                for run in [run for run in self.runs if run.step == step]
                or [Run.model_validate({"step": step})]
            ]
        return [(run, self.changed(run.overrides).model_copy(update={"runs": (run,)})) for run in runs]

    @property
    def run(self) -> Run:
        """The run that these settings hold for, with its source grid. Only for settings from ``plan``."""
        (run,) = self.runs
        return run

    def wanted_months(self) -> tuple[int, ...]:
        """The months to write: those given, else that of an aqua-planet run, else all."""
        dated = [run.month for run, _ in self.plan() if run.step == 10 and run.month]
        return self.months or tuple(dated[-1:]) or ALL_MONTHS

    def changed(self, values: dict[str, Any]) -> "Settings":
        """A copy with other values for dotted keys, such as ``{"roughness.factor": 0.5}``."""
        if not values:
            return self
        tree = self.model_dump(by_alias=True)
        for key, value in values.items():
            section, _, name = key.rpartition(".")
            (tree.setdefault(section, {}) if section else tree)[name] = value
        return Settings.model_validate(tree)
