"""What each of e923's ten steps does, needs and writes."""

from dataclasses import dataclass

from steps.fields import FIELDS
from steps.step08_ozone import STANDARD_OZONE
from steps.step09_aerosols import STANDARD_AEROSOLS


@dataclass(frozen=True)
class Step:
    """One step. Fields go by their catalogue names."""

    title: str
    needs: frozenset[str]  # from earlier steps
    adds: frozenset[str]  # fields that exist after it, whatever its inputs
    monthly: bool


def _first_written_by(*steps: int) -> frozenset[str]:
    return frozenset(name for name, field in FIELDS.items() if field.step in steps)


_NONE: frozenset[str] = frozenset()
_COAST = frozenset({"land_sea_mask", "land_fraction", "urban_fraction"})
_HEIGHT = frozenset({"land_sea_mask", "orography"})
_GROUND = _COAST | {"z0", "z0_orographic"} | _first_written_by(2)

STEPS = {
    1: Step("orography, coast and orographic roughness", _NONE, _first_written_by(1), False),
    2: Step("surface type, soil and maximum vegetation", _COAST, _first_written_by(2), False),
    3: Step("temperature, soil water and snow", _HEIGHT, _first_written_by(3), True),
    4: Step("vegetation, albedo and roughness", _GROUND, _first_written_by(4), True),
    5: Step("regional data over land", _GROUND | _first_written_by(4), _NONE, True),
    6: Step(
        "newer temperature, soil water and snow", _HEIGHT | _GROUND | _first_written_by(3, 4), _NONE, True
    ),
    7: Step("regional data over seas and lakes", _HEIGHT | _GROUND | _first_written_by(3), _NONE, True),
    8: Step("ozone", _HEIGHT, frozenset(STANDARD_OZONE), True),
    9: Step("aerosols", _HEIGHT, frozenset(STANDARD_AEROSOLS), True),
    10: Step("aqua-planet", _NONE, frozenset(FIELDS), True),
}
