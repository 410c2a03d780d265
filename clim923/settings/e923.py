"""From e923's namelists to settings."""

import difflib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clim923.formats.namelist import is_placeholder, read_namelist
from clim923.settings.e923_keys import EVERY_STEP, GROUPS, KEYS, OWN_GROUPS, TUNING_KEYS, keys_of
from clim923.settings.model import STANDARD_STEPS
from pgd.errors import InputError, suggestion

log = logging.getLogger(__name__)

Values = dict[str, Any]

_NO_STEP = 0  # The services store N923=0, and their scripts put in the number of each step.
_KIND_NAMES = {bool: ".TRUE. or .FALSE.", int: "a whole number", float: "a number"}
_FITS = ("LNEWORO", "LNEWORO2", "LSPSMORO")
_ZONES = ("domain.extension", "domain.coupling", "domain.truncation")


def namelist_settings(paths: Sequence[Path]) -> Values:
    """The settings of one or several runs of e923, by dotted key.

    A key has the value of the last run that heeds it; runs that need another carry it as an override.
    """
    given = [_given_keys(path) for path in paths]
    given, paths = _with_steps_chosen(given, paths)
    for keys, path in zip(given, paths, strict=True):
        _check_supported(keys, path)
    runs = [_run(keys, path, alone=len(paths) == 1) for keys, path in zip(given, paths, strict=True)]
    imports_stated = any("LNORO" in keys for keys in given)
    each = []
    for keys, path, run in zip(given, paths, runs, strict=True):
        if run["step"] == 1 or len(paths) == 1:
            _check_orography_keys(keys, path)
        each.append(_geometry(keys, path) | _physics(keys) | _orography(keys, imports_stated))
    _check_same_grid(each, paths)
    merged = _merge(each, runs)
    _warn_of_differences(given, runs)
    if len(paths) == 1:
        merged["steps"] = STANDARD_STEPS
    return merged | _packing(given[-1]) | {"runs": runs, "orography.truncation": "model"}


def own_step(path: Path) -> int:
    """The step that a single namelist runs when it continues from existing files."""
    step = read_namelist(path, ["NAMMCC"]).get("NAMMCC", {}).get("N923", 1)
    if step == _NO_STEP:
        raise InputError(f"{path} has N923=0, which chooses no step. Add --steps, such as --steps 3,4,8,9.")
    return int(step)


def _with_steps_chosen(given: list[Values], paths: Sequence[Path]) -> tuple[list[Values], list[Path]]:
    """One namelist for each run, as the services' scripts make them from those with N923=0.

    Each such namelist runs step 1. The last also runs the standard steps that no other one chooses.
    """
    unchosen = [index for index, keys in enumerate(given) if keys.get("N923") == _NO_STEP]
    runs = [
        (keys | {"N923": 1} if index in unchosen else keys, path)
        for index, (keys, path) in enumerate(zip(given, paths, strict=True))
    ]
    if unchosen and len(paths) > 1:
        first, last = unchosen[0], unchosen[-1]
        if given[first].get("NLISSP") == 1 and given[last].get("NLISSP") != 1:
            raise InputError(
                f"{paths[first]} has NLISSP=1, so it is the second pass and imports the result of "
                f"{paths[last]}. Give the two namelists in the other order."
            )
        general = {name: value for name, value in given[last].items() if not _describes_source(name)}
        chosen = {keys.get("N923") for keys, _ in runs}
        runs += [(general | {"N923": step}, paths[last]) for step in STANDARD_STEPS if step not in chosen]
        runs.sort(key=lambda run: run[0].get("N923", 0))
    return [keys for keys, _ in runs], [path for _, path in runs]


def _describes_source(name: str) -> bool:
    """Whether a key describes the input files of one step, as NDATX does."""
    return KEYS[name].group == "NAMCLI" and (KEYS[name].setting or "").startswith("runs.")


def _given_keys(path: Path) -> Values:
    used = {group: [name for name, key in KEYS.items() if key.group == group] for group in GROUPS}
    groups = read_namelist(path, used)
    if not any(groups.values()):
        raise InputError(f"{path} sets none of e923's groups ({', '.join(GROUPS)}). Give e923's fort.4.")
    keys = {}
    for group, values in groups.items():
        known = used[group]
        for name, value in values.items():
            if name in known or (name in ("NCONF", "LELAM") and group == "NAMCT0"):
                keys[name] = _typed(name, value, path)
            elif name in KEYS:
                raise InputError(f"{path}: {name} is in {group}, but belongs in {KEYS[name].group}. Move it.")
            elif group in OWN_GROUPS or _is_misspelt(name, group, set(known) - set(values)):
                raise InputError(f"{path}: {name} is not a known key of {group}. {suggestion(name, known)}")
    return keys


def _is_misspelt(name: str, group: str, absent: set[str]) -> bool:
    """In a group shared with the model, only a near miss of an absent key counts as a mistake."""
    shared = group in ("NAMDIM", "NEMDIM", "NAMMCC")
    return shared and bool(difflib.get_close_matches(name, sorted(absent), cutoff=0.82))


def _typed(name: str, value: Any, path: Path) -> Any:
    kind = KEYS[name].kind
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is kind:
        return value
    if is_placeholder(value):
        raise InputError(
            f"{path}: {name} is {str(value)[:40]}, a placeholder that no script has filled in. "
            f"Give {_KIND_NAMES[kind]}."
        )
    hint = " with a decimal point" if kind is float and isinstance(value, list) else ""
    raise InputError(f"{path}: {name} is {str(value)[:40]}. Give {_KIND_NAMES[kind]}{hint}.")


def _check_supported(keys: Values, path: Path) -> None:
    refusals = (
        (keys.get("NCONF", 923) != 923, "NCONF is not 923, so this is not a namelist of e923. Give that one"),
        (
            keys.get("LELAM") is False,
            "LELAM is false, so this is a global grid, and only limited areas are built. Run e923 for it, "
            "or give the namelist of a limited area",
        ),
        (keys.get("LMAP") is False, "LMAP is false, but a plane is no place on Earth. Set it true"),
        (keys.get("NCADFORM") == 0, "NCADFORM=0 asks for an obsolete frame, which is not written. Set 1"),
        (keys.get("LSOLV") is False, "LSOLV is false, which asks for obsolete fields. Set it true"),
        (
            keys.get("LVGSN") is False and keys.get("N923") in (2, 4, 5),
            "LVGSN is false, which steps 2, 4 and 5 forbid. Set it true; it changes no value",
        ),
        (keys.get("NAEROF", 0) not in (0, 1), "NAEROF is unknown. Give 0 (Tegen) or 1 (CAMS)"),
        (keys.get("LMRT") and keys.get("ELAT0", 0) != 0, "LMRT needs ELAT0=0. Change one of them"),
    )
    for refused, reason in refusals:
        if refused:
            raise InputError(f"{path}: {reason}.")


def _check_orography_keys(keys: Values, path: Path) -> None:
    fits = [name for name in _FITS if keys.get(name)]
    needs_fit = [name for name in ("LNEWORO", "LNEWORO2", "LNORO") if keys.get(name)]
    if len(fits) > 1:
        reason = f"{' and '.join(fits)} exclude each other. Keep one of them"
    elif keys.get("NLISSP") == 1 and not keys.get("LNORO"):
        reason = "NLISSP=1 takes an imported orography as final, but LNORO is false. Set LNORO or NLISSP=0"
    elif keys.get("NLISSP", 0) >= 2 and not (keys.get("LNEWORO") or keys.get("LNEWORO2")):
        reason = "NLISSP=2 needs a cost function. Set LNEWORO or LNEWORO2, or NLISSP=0"
    elif needs_fit and keys.get("LKEYF") is False and not keys.get("LIPGD"):
        reason = f"{needs_fit[0]} is forbidden when LKEYF and LIPGD are both false. Set LKEYF true"
    elif keys.get("LSPSMORO") and keys.get("NMSMAX") and keys.get("NDLON", 0) % keys["NMSMAX"] > 2:
        reason = "LSPSMORO needs a linear grid (NDLON mod NMSMAX at most 2). Raise NMSMAX or drop LSPSMORO"
    else:
        return
    raise InputError(f"{path}: {reason}.")


def _run(keys: Values, path: Path, alone: bool) -> Values:
    step = keys.get("N923", 1 if alone else None)
    if step is None or step not in EVERY_STEP:
        raise InputError(
            f"{path}: N923 in NAMMCC is {keys.get('N923', 'missing')}. "
            "Give the step, 1 to 10, or 0 for the standard steps."
        )
    run = {"step": step}
    for name, value in keys.items():
        section, _, setting = (KEYS[name].setting or "").partition(".")
        if section == "runs" and setting not in ("step", "month"):
            run[setting] = max(1, value) if name in ("NDATX", "NDATY") else value
    if step == 10 and "NINDAT" in keys:
        run["month"] = keys["NINDAT"] // 100 % 100
        if not 1 <= run["month"] <= 12:
            raise InputError(f"{path}: NINDAT is {keys['NINDAT']}, which has no month. Write it as YYYYMMDD.")
    return run


def _geometry(keys: Values, path: Path) -> Values:
    def pair(x: str, y: str) -> tuple[Any, Any] | None:
        if (x in keys) != (y in keys):
            present, absent = (x, y) if x in keys else (y, x)
            raise InputError(f"{path} gives {present} but not {absent}. Add it to {KEYS[absent].group}.")
        return (keys[x], keys[y]) if x in keys else None

    size, total = pair("NDLUXG", "NDGUXG"), pair("NDLON", "NDGLG")
    values: Values = {
        "centre": pair("ELATC", "ELONC"),
        "size": size,
        "dx": keys.get("EDELX"),
        "dy": keys.get("EDELY") if keys.get("EDELY") != keys.get("EDELX") else None,
        "coupling": pair("NBZONL", "NBZONG"),
    }
    if keys.get("LRPLANE") is False:
        values["latlon"] = True  # such a grid has no waves, whatever NMSMAX says
    else:
        values["truncation"] = pair("NMSMAX", "NSMAX")
        if keys.get("LMRT"):
            values["tilt"] = keys.get("ELON0", 0.0)
        else:
            values["reference"] = pair("ELAT0", "ELON0")
    if size and total:
        values["extension"] = (total[0] - size[0], total[1] - size[1])
        if min(values["extension"]) < 0:
            raise InputError(
                f"{path}: NDLON × NDGLG is {total[0]} × {total[1]}, less than NDLUXG × NDGUXG. "
                "Give the size with the E zone."
            )
    return {f"domain.{name}": value for name, value in values.items() if value is not None}


def _physics(keys: Values) -> Values:
    values = {
        key.setting: keys.get(name, key.default)
        for name, key in KEYS.items()
        if key.setting and key.default is not None
    }
    values["surface.snow_margin"] = max(0.0, values["surface.snow_margin"])
    values["surface.snow_min_soil_water"] = min(1.0, max(0.0, values["surface.snow_min_soil_water"]))
    values["legacy.aerosol_format"] = ("tegen", "cams")[keys.get("NAEROF", 0)]
    if keys.get("NPINT", 0) > 0:  # e923 raises anything less to its automatic minimum
        values["legacy.samples"] = keys["NPINT"]
    return values


def _orography(keys: Values, imports_stated: bool) -> Values:
    fit = "plain"
    if keys.get("LKEYF") is False:
        fit = "none"
    elif keys.get("LNEWORO") or keys.get("LNEWORO2"):
        fit = "optimised"
    elif keys.get("LSPSMORO"):
        fit = "damped"
    values: Values = {
        "fit": fit,
        "import_final": keys.get("NLISSP") == 1,
        "import_mask": keys.get("LNLSM", not imports_stated),
        "import_kind": {True: "pgd", False: "clim", None: "auto"}[keys.get("LIPGD")],
    }
    if imports_stated:
        values["import_height"] = keys.get("LNORO", False)
    return {f"orography.{name}": value for name, value in values.items()}


def _packing(keys: Values) -> Values:
    values: Values = {}
    if keys.get("NVGRIB") in (0, -1):
        values["packing"] = False
    elif keys.get("NVGRIB", 2) != 2:
        log.warning("NVGRIB=%d: writing packing type 2 instead, which the model reads too.", keys["NVGRIB"])
    if keys.get("NBITPG", 0) > 0 and "packing" not in values:
        values["packing_bits"] = keys["NBITPG"]
    return values


def _check_same_grid(each: list[Values], paths: Sequence[Path]) -> None:
    for values, path in zip(each[1:], paths[1:], strict=True):
        for setting in sorted(values.keys() | each[0].keys()):
            here, first = values.get(setting), each[0].get(setting)
            if setting.startswith("domain.") and setting not in _ZONES and here != first:
                names = ", ".join(key.name for key in keys_of(setting))
                raise InputError(
                    f"{path} is for another domain than {paths[0]}: {names} is {here} against {first}. "
                    "Give namelists of one domain."
                )


def _merge(each: list[Values], runs: list[Values]) -> Values:
    merged = {}
    for setting in dict.fromkeys(setting for values in each for setting in values):
        steps = keys_of(setting)[0].steps
        heeding = [index for index, run in enumerate(runs) if run["step"] in steps]
        # A value that some runs leave to its default cannot be everyone's.
        if all(setting in each[index] for index in heeding):
            merged[setting] = each[heeding[-1] if heeding else -1].get(setting)
        for index in heeding:
            if setting in each[index] and each[index][setting] != merged.get(setting):
                own = each[index][setting]
                runs[index].setdefault("overrides", {})[setting] = (
                    list(own) if isinstance(own, tuple) else own
                )
    return merged


def _warn_of_differences(given: list[Values], runs: list[Values]) -> None:
    notices = []
    for keys, run in zip(given, runs, strict=True):
        if keys.get("NFLEVG", 1) != 1:
            notices.append("NFLEVG has no effect: the header of a clim file gets one level.")
        if run["step"] != 1 and len(runs) > 1:
            continue
        for name in _FITS:
            if keys.get(name) and keys.get("LKEYF") is False:
                notices.append(f"{name} has no effect, since LKEYF is false.")
            elif keys.get(name):
                notices.append(
                    f"{name}: this program uses its own form of that fit, so heights differ a little."
                )
        if tuning := [name for name in TUNING_KEYS if name in keys] + ["NLISSP=2"] * (
            keys.get("NLISSP", 0) > 1
        ):
            notices.append(
                f"No effect: {', '.join(tuning)}. The optimised fit is tuned by orography.sea_weight."
            )
        if keys.get("FENVS"):
            notices.append("FENVS has no effect in a limited area.")
        if "LNORO" in keys and not keys["LNORO"] and (keys.get("LNLSM") or keys.get("LIPGD")):
            notices.append("LNLSM and LIPGD have no effect, since LNORO is false.")
    for notice in dict.fromkeys(notices):
        log.warning(notice)
