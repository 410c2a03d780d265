"""Whether fort.4 and EXSEG1.nam describe the same surface layer (after Dian and Mašek 2019)."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from clim923.surface_layer.namelists import Keys
from clim923.surface_layer.physics import Physics


class Finding(NamedTuple):
    """One rule that is not met."""

    rule: str
    severity: str  # "error": the report's rules; "warning": follows from the formulas; "note": no action due
    atmosphere: str
    surfex: str
    consequence: str
    remedy: str


def check_namelists(fort4: str | Path, exseg: str | Path) -> xr.Dataset:
    """Apply the thirteen rules of consistency between the model's namelist and SURFEX's, defaults included.

    Parameters
    ----------
    fort4, exseg : path
        The model's fort.4 and SURFEX's EXSEG1.nam.

    Returns
    -------
    xarray.Dataset
        Along ``finding``: the ``rule``, its ``severity`` (error, warning or note), the values in the
        ``atmosphere`` and in ``surfex``, the ``consequence``, and the line to write as the ``remedy``.
        The attribute ``applies`` is 0, and there are no findings, if the model runs without SURFEX.
    """
    model, surfex = Keys.of_atmosphere(fort4, Physics), Keys.of_surfex(exseg, Physics)
    checks = (_gustiness, _wind, _stability, _antifibrillation, _vegetation, _water, _snow, _screen)
    findings = [finding for check in checks for finding in check(model, surfex)] if model["LMSE"] else []
    findings.sort(key=lambda finding: (int(finding.rule.rstrip("ab")), finding.rule))
    columns = {
        name: ("finding", np.array([f[k] for f in findings], str)) for k, name in enumerate(Finding._fields)
    }
    return xr.Dataset(columns, attrs={"applies": int(model["LMSE"])})


def _same(a: Any, b: Any) -> bool:
    return math.isclose(a, b, rel_tol=1e-6)


def _pairs(
    rule: str, severity: str, model: Keys, surfex: Keys, consequence: str, **counterparts: str
) -> Iterator[Finding]:
    """One finding for the keys of fort.4 that differ from their counterparts."""
    pairs = {key: other for key, other in counterparts.items() if not _same(model[key], surfex[other])}
    if pairs:
        line = surfex.line(**{other: model[key] for key, other in pairs.items()})
        yield Finding(rule, severity, model.show(*pairs), surfex.show(*pairs.values()), consequence, line)


def _gustiness(model: Keys, surfex: Keys) -> Iterator[Finding]:
    where = "aloft but not at the surface" if model["LRRGUST"] else "at the surface but not aloft"
    yield from _pairs(
        "1", "error", model, surfex, f"Rain strengthens the exchange {where}.", LRRGUST="LRRGUST_ARP"
    )
    if model["LRRGUST"]:
        keys = {key: f"X{key}" for key in ("RRSCALE", "RRGAMMA", "UTILGUST")}
        yield from _pairs(
            "8", "warning", model, surfex, "Moist gustiness differs in strength at the surface.", **keys
        )


def _wind(model: Keys, surfex: Keys) -> Iterator[Finding]:
    effect = "The minimum wind shear differs, and with it the exchange in light wind."
    yield from _pairs("2", "error", model, surfex, effect, GCISMIN="XCISMIN")
    if model["GCISMIN"] > 0 and (not surfex["LALDTHRES"] or surfex["XVMODMIN"] != 0):
        effect = (
            "SURFEX keeps the wind above XVMODMIN, so calm nights are more strongly coupled."
            if surfex["LALDTHRES"]
            else "SURFEX ignores XCISMIN and keeps the wind above 1 m/s, which couples calm nights more."
        )
        line = surfex.line(LALDTHRES=True, XVMODMIN=0)
        yield Finding(
            "7", "warning", model.show("GCISMIN"), surfex.show("LALDTHRES", "XVMODMIN"), effect, line
        )


def _stability(model: Keys, surfex: Keys) -> Iterator[Finding]:
    damping = surfex["XUSURIC"] * surfex["XUSURICL"]
    shown = surfex.show("XUSURIC", "XUSURICL")
    if not surfex["LDRAG_COEF_ARP"]:
        severity, physics = ("warning", "ALARO physics") if model.is_alaro else ("note", "not ALARO physics")
        effect = "SURFEX uses its own stability functions, so those of fort.4 act only aloft."
        yield Finding(
            "6", severity, physics, surfex.show("LDRAG_COEF_ARP"), effect, surfex.line(LDRAG_COEF_ARP=True)
        )
    if model["LCOEFKTKE"]:
        if damping != 0:
            effect = (
                "The SURFEX of cycle 43t2 then gives TOUCANS a reduced Richardson number, and the lowest "
                "level cools too much at night. A corrected SURFEX, such as that of 2025, is not affected."
            )
            yield Finding(
                "3b", "warning", model.show("LCOEFKTKE"), shown, effect, surfex.line(XUSURIC=0, XUSURICL=0)
            )
    elif surfex["LDRAG_COEF_ARP"]:
        if not _same(model["USURIC"] * model["USURICL"], damping):
            effect = (
                "The Richardson number is modified differently at the surface, which alters night cooling."
            )
            line = surfex.line(XUSURIC=model["USURIC"], XUSURICL=model["USURICL"])
            yield Finding("3a", "error", model.show("USURIC", "USURICL"), shown, effect, line)
        keys = {key: f"X{key}" for key in ("EDB", "EDD", "EDK")}
        if (model["USURID"] == 0) != (surfex["XUSURID"] == 0):  # its size does not matter at the surface
            keys["USURID"] = "XUSURID"
        yield from _pairs(
            "9", "warning", model, surfex, "The Louis stability functions differ at the surface.", **keys
        )


def _antifibrillation(model: Keys, surfex: Keys) -> Iterator[Finding]:
    if model["XMULAF"] != 0 or model["LMULAF"]:
        effect = (
            "Antifibrillation acts aloft but not at the surface, which makes the lowest-level wind oscillate."
        )
        line = model.line(XMULAF=0, LMULAF=False)
        yield Finding("4", "error", model.show("XMULAF", "LMULAF"), "has no antifibrillation", effect, line)


def _vegetation(model: Keys, surfex: Keys) -> Iterator[Finding]:
    """SURFEX's key for the thermal coefficient of vegetation depends on its version, and may not exist."""
    ours, effect = model["RCTVEG"], "Vegetation has another heat capacity, and so another daily cycle."
    if "XUNIF_CV" in surfex.given:
        key, theirs, line = "XUNIF_CV", surfex["XUNIF_CV"], surfex.line(XUNIF_CV=ours[0])
    elif "LARP_PN" in surfex.given:
        key, theirs = "LARP_PN", [0.8e-5 if surfex["LARP_PN"] else 2e-5]
        if any(all(_same(value, usual) for value in ours) for usual in (0.8e-5, 2e-5)):
            line = surfex.line(LARP_PN=not surfex["LARP_PN"])
        else:
            line = model.line(RCTVEG=theirs).replace("RCTVEG", "RCTVEG(:)") + " for every vegetation type"
    else:
        if "RCTVEG" in model.given:
            line = surfex.line(LARP_PN=_same(ours[0], 0.8e-5)) + " if your SURFEX has that key"
            effect = "The value in SURFEX depends on its version, and cannot be checked."
            yield Finding("5", "note", model.show("RCTVEG"), "neither LARP_PN nor XUNIF_CV", effect, line)
        return
    if not all(_same(a, b) for a in ours for b in theirs):
        yield Finding("5", "error", model.show("RCTVEG"), surfex.show(key), effect, line)


def _water(model: Keys, surfex: Keys) -> Iterator[Finding]:
    where = "at sea and on inland water."
    if surfex["CSEA_FLUX"] != "DIRECT":
        where = f"on inland water. There is no effect at sea, with {surfex.show('CSEA_FLUX')}."
    effect = f"Charnock's roughness differs {where}"
    if surfex["CCHARNOCK"] != "OLD" and not surfex["LREPROD_OPER"]:
        effect += " XVCHRNK acts only with CCHARNOCK='OLD' in &NAM_REPROD_OPER."
    yield from _pairs("10", "warning", model, surfex, effect, VCHRNK="XVCHRNK", VZ0CM="XVZ0CM")
    values = {"XVZIUSTAR0": model["VZIUSTAR0"], "XRZHZ0M": model["RZHZ0M"]}
    if values != {"XVZIUSTAR0": 0, "XRZHZ0M": 1}:
        values["LVZIUSTAR0_ARP"] = True
    if wrong := {key: value for key, value in values.items() if not _same(value, surfex[key])}:
        effect = f"The thermal roughness differs {where}"
        yield Finding(
            "11",
            "warning",
            model.show("VZIUSTAR0", "RZHZ0M"),
            surfex.show(*values),
            effect,
            surfex.line(**wrong),
        )


def _snow(model: Keys, surfex: Keys) -> Iterator[Finding]:
    effect = "Snow covers the ground, or smooths it, differently."
    if not _same(model["WCRIN"], surfex["XWCRN"]):
        effect += " SURFEX 8.1 has no key XWCRN; there, set WCRIN=10 in fort.4."
    yield from _pairs("12", "warning", model, surfex, effect, WCRIN="XWCRN", ALRCN1="XZ0SN")


def _screen(model: Keys, surfex: Keys) -> Iterator[Finding]:
    wanted, n2m = 3 if model["LCLS_HS"] else 2, surfex["N2M"]
    shown, line = surfex.show("N2M"), surfex.line(N2M=wanted) + " (recent versions only)" * (wanted == 3)
    if n2m == 0:
        effect = "SURFEX computes no 2 m values, so they must come from the atmosphere."
        yield Finding("13", "note", model.show("LCLS_HS"), shown, effect, line)
    elif n2m != wanted:
        names = {1: "Paulson's extrapolation", 2: "Geleyn's weight", 3: "the revised weight"}
        effect = f"SURFEX's 2 m values use {names.get(n2m, 'another scheme')}, whatever LCLS_HS says."
        yield Finding("13", "warning", model.show("LCLS_HS"), shown, effect, line)
    elif n2m == 3 and model["ACLS_HS"] != 1:
        effect = "SURFEX's revised weight always has a = 1."
        yield Finding("13", "warning", model.show("ACLS_HS"), shown, effect, model.line(ACLS_HS=1))
