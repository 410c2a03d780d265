import re

from tests.inputs.rasters.real_data.examples import ROOT


def test_the_manual_names_every_example_of_a_product_and_shows_the_sites_catalogue():
    page = (ROOT / "docs/real-data.md").read_text("utf-8")
    examples = {
        path.name for path in (ROOT / "examples").glob("*.toml") if "[sources" in path.read_text("utf-8")
    }
    reference = (ROOT / "docs/data-sets.md").read_text("utf-8")
    assert set(re.findall(r"`([\w-]+\.toml)`", reference)) == examples
    assert (ROOT / "examples/site-catalogue.toml").read_text("utf-8") in page
