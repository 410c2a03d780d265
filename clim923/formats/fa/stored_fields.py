"""How the clim fields are scaled in an FA file, which depends on the file's identifier."""

import dataclasses

from clim923.formats.fa.frame import PLAIN_ANISOTROPY_IDENTIFIER
from steps.fields import FA_FIELDS, Field


def stored_field(fa_name: str, identifier: str) -> Field:
    """The catalogue's entry for an FA name, with the conversion that holds in a file of this identifier."""
    field = FA_FIELDS[fa_name]
    return dataclasses.replace(field, fa_power=1) if identifier == PLAIN_ANISOTROPY_IDENTIFIER else field
