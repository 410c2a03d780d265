"""Namelists of e923 for the tests."""

from clim923.settings.e923_keys import KEYS

GEOMETRY = {
    "NDLON": 40, "NDGLG": 36, "NDLUXG": 29, "NDGUXG": 25, "NMSMAX": 19, "NSMAX": 17, "NBZONL": 8, "NBZONG": 8,
    "ELON0": 15.0, "ELAT0": 45.0, "ELONC": 14.2, "ELATC": 44.9, "EDELX": 16000.0, "EDELY": 16000.0,
}  # fmt: skip


def write_namelist(path, **keys):
    """A namelist of a small domain; a key of None is left out."""
    groups = {"NAMPAR0": ["NPROC=__NTASKS__"]}
    for name, value in (GEOMETRY | keys).items():
        if value is not None:
            text = f".{str(value).upper()}." if isinstance(value, bool) else value
            groups.setdefault(KEYS[name].group if name in KEYS else "NAMCLA", []).append(f"{name}={text}")
    path.write_text("".join(f"&{group}\n {', '.join(lines)}\n/\n" for group, lines in groups.items()))
    return path
