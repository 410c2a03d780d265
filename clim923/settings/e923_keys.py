"""What becomes of each key of e923's namelists. The table feeds their reader, messages and the manual."""

from dataclasses import dataclass
from typing import Any

EVERY_STEP = tuple(range(1, 11))


@dataclass(frozen=True)
class Key:
    """One namelist key."""

    group: str
    name: str
    kind: type  # bool, int or float
    setting: str | None  # what it becomes
    remark: str = ""
    default: Any = None  # e923's, for keys that are simply copied to their setting
    steps: tuple[int, ...] = EVERY_STEP  # the steps that heed it


_OWN_WEIGHTS = "No effect, with a warning: the optimised fit has its own weights"
TUNING_KEYS = (
    "QMAX", "QMIN", "HMIN", "HDIM", "XINCOC", "SCEXT", "QPOWER", "QCONST", "FACE", "FLISA", "FLISB",
)  # fmt: skip

# fmt: off
_TABLE = (
    Key("NAMARG", "NCONF", int, None, "Anything but 923 is refused"),
    Key("NAMARG", "LELAM", bool, None, "False, the global model, is refused"),
    Key("NAMCT0", "LRPLANE", bool, "domain.latlon", "False gives a lat-lon grid"),
    Key("NAMMCC", "N923", int, "runs.step", "1 to 10; 0 chooses no step, and the standard steps run"),
    Key("NAMDIM", "NDLUXG", int, "domain.size"),
    Key("NAMDIM", "NDGUXG", int, "domain.size"),
    Key("NAMDIM", "NDLON", int, "domain.extension", "The E zone is NDLON minus NDLUXG"),
    Key("NAMDIM", "NDGLG", int, "domain.extension", "The E zone is NDGLG minus NDGUXG"),
    Key("NAMDIM", "NMSMAX", int, "domain.truncation"),
    Key("NAMDIM", "NSMAX", int, "domain.truncation"),
    Key("NAMDIM", "NFLEVG", int, None, "The header always has one level; another number gets a warning"),
    Key("NEMDIM", "NBZONL", int, "domain.coupling"),
    Key("NEMDIM", "NBZONG", int, "domain.coupling"),
    Key("NEMGEO", "ELAT0", float, "domain.reference"),
    Key("NEMGEO", "ELON0", float, "domain.reference", "With LMRT, `domain.tilt`"),
    Key("NEMGEO", "ELATC", float, "domain.centre"),
    Key("NEMGEO", "ELONC", float, "domain.centre"),
    Key("NEMGEO", "EDELX", float, "domain.dx"),
    Key("NEMGEO", "EDELY", float, "domain.dy"),
    Key("NEMGEO", "LMRT", bool, "domain.tilt", "Needs ELAT0 = 0"),
    Key("NEMGEO", "LMAP", bool, None, "False, the academic plane, is refused"),
    Key("NEMGEO", "NCADFORM", int, None, "0, the obsolete frame, is refused"),
    Key("NAMPHY", "LSOLV", bool, None, "False, the obsolete fields from before ISBA, is refused"),
    Key("NAMPHY", "LVGSN", bool, None, "Changes no value. False is refused in steps 2, 4 and 5, as in e923"),
    Key("NAMPHY1", "TMERGL", float, "surface.sea_ice_temperature", "", 271.23, (3, 6, 7, 10)),
    Key("NAMRIP", "NINDAT", int, "runs.month", "Gives the month of step 10"),
    Key("NAMFA", "NVGRIB", int, "packing", "0 and -1 leave fields unpacked; all others write type 2"),
    Key("NAMFA", "NBITPG", int, "packing_bits"),
    Key("NAMCLI", "LIEEE", bool, "runs.binary"),
    Key("NAMCLI", "LGLOBE", bool, "runs.global"),
    Key("NAMCLI", "NDATX", int, "runs.columns"),
    Key("NAMCLI", "NDATY", int, "runs.rows"),
    Key("NAMCLI", "ELONSW", float, "runs.west"),
    Key("NAMCLI", "ELATSW", float, "runs.south"),
    Key("NAMCLI", "ELONNE", float, "runs.east"),
    Key("NAMCLI", "ELATNE", float, "runs.north"),
    Key("NAMCLI", "NPINT", int, "legacy.samples"),
    Key("NAMCLI", "NAEROF", int, "legacy.aerosol_format", "0 is `tegen`, 1 is `cams`", None, (9,)),
    Key("NAMCLI", "SVEG", float, "surface.min_vegetation", "", 0.02, (2, 4, 5)),
    Key("NAMCLI", "SFCZ0", float, "roughness.vegetation_factor", "", 1.0, (4, 5)),
    Key("NAMCLI", "LZ0THER", bool, "roughness.thermal", "", True, (4, 5)),
    Key("NAMCLI", "RSTR", float, "surface.snow_margin", "Raised to 0 if negative", 5.0, (3, 6, 10)),
    Key("NAMCLI", "RSWR", float, "surface.snow_min_soil_water", "Clipped to 0…1", 0.02, (3, 6)),
    Key("NAMCLI", "NSLICE", int, None, "Saves memory in e923 and changes no value; not needed"),
    Key("NAMCLA", "FENVN", float, "orography.envelope", "", 0.0, (1,)),
    Key("NAMCLA", "FENVS", float, None, "Unused in a limited area; anything but 0 gets a warning"),
    Key("NAMCLA", "FACZ0", float, "roughness.factor", "", 1.0, (1,)),
    Key("NAMCLA", "NLISSZ", int, "roughness.smoothing", "", 3, (1,)),
    Key("NAMCLA", "NLISSR", int, "orography.smoothing", "", 0, (1,)),
    Key("NAMCLA", "LNORO", bool, "orography.import_height", "Implied by `--neworog` if absent", None, (1,)),
    Key("NAMCLA", "LNLSM", bool, "orography.import_mask", "", None, (1,)),
    Key("NAMCLA", "LIPGD", bool, "orography.import_kind", "Detected from the file if absent", None, (1,)),
    Key("NAMCLA", "NLISSP", int, "orography.import_final", "1 sets it; 2 is the optimised fit without a "
        "penalty, with a warning", None, (1,)),
    Key("NAMCLA", "LKEYF", bool, "orography.fit", "False is `none`, true `plain`", None, (1,)),
    Key("NAMCLA", "LNEWORO", bool, "orography.fit", "`optimised`, by this program's own method", None, (1,)),
    Key("NAMCLA", "LNEWORO2", bool, "orography.fit", "The same", None, (1,)),
    Key("NAMCLA", "LSPSMORO", bool, "orography.fit", "`damped`, by this program's own form", None, (1,)),
    *(Key("NAMCLA", name, float, None, _OWN_WEIGHTS) for name in TUNING_KEYS),
)
# fmt: on

KEYS = {key.name: key for key in _TABLE}
GROUPS = tuple(dict.fromkeys(key.group for key in _TABLE))
OWN_GROUPS = ("NAMCLA", "NAMCLI", "NEMGEO")  # the others also hold keys of the forecast model


def keys_of(setting: str) -> list[Key]:
    """The namelist keys that become a dotted setting."""
    return [key for key in _TABLE if key.setting == setting]
