"""The catalogue in words, for ``clim923 fetch --list``."""

import textwrap

from pgd.datasets.catalogue import Catalogue, DataSet


def place_in_open(dataset: DataSet) -> str:
    """Whether, and for which meshes, a set belongs to ``open``."""
    if not dataset.open:
        return "no"
    return f"for a mesh under {dataset.open_below:g} m" if dataset.open_below else "yes"


def catalogue_text(catalogue: Catalogue) -> str:
    """A paragraph for each set."""
    lines = []
    for dataset in catalogue.values():
        facts = {
            "inputs": ", ".join(dataset.inputs),
            "resolution": dataset.resolution,
            "size": dataset.size,
            "licence": dataset.licence,
            "in 'open'": place_in_open(dataset),
        }
        lines.append(f"{dataset.name}: {dataset.title}")
        lines += [
            textwrap.fill(text or "not stated", 100, initial_indent=f"  {key:12}", subsequent_indent=" " * 14)
            for key, text in facts.items()
        ]
    lines.append("Sizes are estimates for a domain of 1500 km. --data open takes the sets marked in 'open'.")
    return "\n".join(lines)
