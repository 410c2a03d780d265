"""From TOML files, e923's namelists and options to one frozen ``Settings`` object."""

from clim923.settings.model import ALL_MONTHS, SOURCE_NAMES, STANDARD_STEPS, SURFEX_SOURCES, Run, Settings

__all__ = ["ALL_MONTHS", "SOURCE_NAMES", "STANDARD_STEPS", "SURFEX_SOURCES", "Run", "Settings"]
