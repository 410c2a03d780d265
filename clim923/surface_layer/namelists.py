"""The surface-layer keys of the model's fort.4 and of SURFEX's EXSEG1.nam, with their defaults."""

import dataclasses
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clim923.formats.namelist import read_namelist
from pgd.errors import InputError, suggestion
from pgd.text import read_text

log = logging.getLogger(__name__)

_ALARO_SWITCHES = ("LCOEFKTKE", "LCOEFKSURF", "LPTKE", "L3MT", "LSTRAPRO")

# The default of each "GROUP.KEY" that is no field of ``Physics``. Those name their keys themselves.
_ATMOSPHERE: dict[str, Any] = {
    **{f"NAMPHY.{key}": False for key in (*_ALARO_SWITCHES, "LSNV", "LVGSN")},
    "NAMPHY.CGTURS": "MD2",
    "NAMARPHY.LMSE": False,
    "NAMPHY1.LCLS_HS": False,
    "NAMPHY1.RCTVEG": [0.8e-5],
    "NAMPHY2.XMULAF": -1.75,
    "NAMPHY2.LMULAF": False,
}
_SURFEX: dict[str, Any] = {
    **{f"NAM_SURF_ATM.{key}": False for key in ("LDRAG_COEF_ARP", "LVZIUSTAR0_ARP", "LARP_PN")},
    "NAM_SURF_ATM.XVCHRNK": 0.015,
    "NAM_SURF_ATM.XVZ0CM": 0.0,
    "NAM_SURF_ATM.XVZIUSTAR0": 0.0,
    "NAM_SURF_ATM.XRZHZ0M": 1.0,
    "NAM_SURF_CSTS.XZ0SN": 1e-3,
    "NAM_DIAG_SURFN.N2M": 0,
    "NAM_SEAFLUXN.CSEA_FLUX": "ECUME",
    "NAM_REPROD_OPER.CCHARNOCK": "NEW",
    "NAM_REPROD_OPER.LREPROD_OPER": False,
    "NAM_DATA_ISBA.XUNIF_CV": [],
}
_VERTICAL_GROUPS = ("NAMCVER", "NAMDYNA", "NAMCT0", "NAMDYN")  # the keys have moved between cycles


def fortran(value: Any) -> str:
    """A value as a namelist spells it."""
    if isinstance(value, list):
        return ",".join(map(fortran, dict.fromkeys(value)))
    if isinstance(value, bool):
        return ".TRUE." if value else ".FALSE."
    return f"'{value}'" if isinstance(value, str) else f"{value:.10g}"


@dataclass(frozen=True)
class Keys:
    """The keys of one file. An absent key has its default."""

    path: str
    given: dict[str, Any]
    defaults: dict[str, Any]
    groups: dict[str, str]

    @classmethod
    def of_atmosphere(cls, path: str | Path, physics: Any) -> "Keys":
        """Read a fort.4. ``physics`` is the dataclass whose fields name their keys and defaults."""
        own = {setting.metadata["key"]: setting.default for setting in _with_key(physics, "key")}
        return cls._read(path, own | _ATMOSPHERE, "the model's fort.4")

    @classmethod
    def of_surfex(cls, path: str | Path, physics: Any) -> "Keys":
        """Read an EXSEG1.nam."""
        own = {
            f"NAM_SURF_ATM.{s.metadata['surfex_key']}": s.default for s in _with_key(physics, "surfex_key")
        }
        return cls._read(path, own | _SURFEX, "SURFEX's EXSEG1.nam")

    @classmethod
    def _read(cls, path: str | Path, table: dict[str, Any], kind: str) -> "Keys":
        groups = {name.split(".")[1]: name.split(".")[0] for name in table}
        defaults = {name.split(".")[1]: default for name, default in table.items()}
        found = read_namelist(path, set(groups.values()))
        # A file may leave all these groups to their defaults. Only SURFEX's names begin with NAM_.
        if not found and bool(re.search(r"(?im)^\s*[&$]NAM_", read_text(path))) != ("N2M" in groups):
            raise InputError(
                f"{path} has none of the groups {', '.join(sorted(set(groups.values())))}. "
                f"Give {kind} here, and check the order of the files."
            )
        if not found:
            log.warning("%s has no group of the surface layer, so its defaults hold. Is it %s?", path, kind)
        given = {}
        for group, values in found.items():
            for key, value in values.items():
                if groups.get(key) == group:
                    given[key] = _typed(value, defaults[key], f"{path}, group {group}: {key}")
                elif key in groups:
                    raise InputError(f"{path} has {key} in the group {group}. Move it to {groups[key]}.")
                elif (near := _misspelling(key, [name for name in groups if groups[name] == group])) and (
                    near not in values
                ):
                    log.warning("%s: %s is not used here. %s", path, key, suggestion(key, [near]))
        return cls(str(path), given, defaults, groups)

    def __getitem__(self, key: str) -> Any:
        return self.given.get(key, self.defaults[key])

    @property
    def is_alaro(self) -> bool:
        """Whether a fort.4 switches on a scheme that only ALARO has."""
        return any(self[key] for key in _ALARO_SWITCHES)

    def show(self, *keys: str) -> str:
        """The keys with their values, marked where they are defaults."""
        return ", ".join(
            f"{key}={fortran(self[key])}" + " (default)" * (key not in self.given) for key in keys
        )

    def line(self, **values: Any) -> str:
        """What to write in this file to set these keys."""
        by_group: dict[str, list[str]] = {}
        for key, value in values.items():
            by_group.setdefault(self.groups[key], []).append(f"{key}={fortran(value)},")
        lines = (f"&{group}: {' '.join(parts)}" for group, parts in by_group.items())
        return f"{Path(self.path).name}, " + " and ".join(lines)


def _with_key(physics: Any, kind: str) -> list[dataclasses.Field]:
    return [setting for setting in dataclasses.fields(physics) if setting.metadata[kind]]


def _misspelling(key: str, known: list[str]) -> str | None:
    """The known key that has the same letters in another order, or O for 0. The model has many other keys."""
    return next((k for k in known if sorted(k.replace("0", "O")) == sorted(key.replace("0", "O"))), None)


def _typed(value: Any, default: Any, place: str) -> Any:
    if isinstance(default, list):
        items = value if isinstance(value, list) else [value]
        items = [leaf for item in items for leaf in (item if isinstance(item, list) else [item])]
        return [_typed(item, 0.0, place) for item in items if item is not None]
    if isinstance(default, bool | str):
        if isinstance(value, type(default)):
            return value.strip().upper() if isinstance(value, str) else value
        need = ".TRUE. or .FALSE." if isinstance(default, bool) else "a quoted word"
    elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30:
        return value
    else:
        need = "one number, with a decimal point"
    raise InputError(f"{place} is {value!r}. Write {need}.")


def physics_from_namelists(base: Any, path: str | Path, surfex_path: str | Path | None) -> Any:
    """A copy of the physics ``base`` with what a fort.4 sets. With an EXSEG1.nam, SURFEX replaces ISBA."""
    keys = Keys.of_atmosphere(path, base)
    changes = {
        setting.name: keys[key]
        for setting in _with_key(base, "key")
        if (key := setting.metadata["key"].split(".")[1]) in keys.given
    }
    if "LCOEFKSURF" in keys.given:
        changes["coefficients"] = "toucans" if keys["LCOEFKSURF"] else "louis"
    toucans = changes.get("coefficients", base.coefficients) == "toucans"
    if keys.given.keys() & {"LCOEFKSURF", "LCLS_HS"}:
        revised = keys.given.get("LCLS_HS", base.scheme == "revised")
        changes["scheme"] = "geleyn" if not toucans else "revised" if revised else "mixed"
    if keys["LCLS_HS"] and not toucans:
        log.warning("%s: LCLS_HS has no effect without LCOEFKSURF, so the scheme is Geleyn's.", path)
    if toucans and keys["CGTURS"] != "MD2":
        raise InputError(f"{path} has {keys.show('CGTURS')}, but only 'MD2' is provided. Use that one.")
    if keys["LSNV"]:
        raise InputError(f"{path} has LSNV=.TRUE., a snow scheme that is not provided. Set it to .FALSE..")
    if not keys["LVGSN"] and base == type(base)():
        log.info("%s leaves LVGSN false; any snow is treated as with LVGSN true, as in ALARO.", path)
    vertical = {k: v for group in read_namelist(path, _VERTICAL_GROUPS).values() for k, v in group.items()}
    if vertical.keys() & {"NDLNPR", "LVERTFE"}:
        changes["geometric_levels"] = vertical.get("NDLNPR") in (1, 2) and vertical.get("LVERTFE") is not True
    if surfex_path is not None:
        changes |= _surfex_side(base, keys, Keys.of_surfex(surfex_path, base))
    elif keys["LMSE"]:
        log.info("%s runs with SURFEX. These are ISBA's results; --surfex-namelist gives SURFEX's.", path)
    try:
        return base.replace(**changes)
    except InputError as error:
        raise InputError(f"{path}{f' and {surfex_path}' if surfex_path else ''}: {error}") from None


def _surfex_side(base: Any, atmosphere: Keys, surfex: Keys) -> dict[str, Any]:
    changes = {
        setting.name: surfex[setting.metadata["surfex_key"]] for setting in _with_key(base, "surfex_key")
    }
    toucans = surfex["LDRAG_COEF_ARP"] and atmosphere["LCOEFKTKE"]
    changes["coefficients"] = "toucans" if toucans else "louis" if surfex["LDRAG_COEF_ARP"] else "surfex"
    changes |= {"surfex": True, "geleyn_over_water": toucans, "snow_z0": surfex["XZ0SN"]}
    schemes = {1: "paulson", 2: "geleyn", 3: "revised"}
    if surfex["N2M"] in schemes:
        changes |= {"scheme": schemes[surfex["N2M"]], "revised_a": 1.0}
    elif surfex["N2M"] != 0:
        raise InputError(f"{surfex.path} has {surfex.show('N2M')}, which is not provided. Use 1, 2 or 3.")
    return changes
