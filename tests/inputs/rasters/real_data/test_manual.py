import re

from tests.inputs.rasters.real_data.examples import ROOT


def test_the_manual_shows_the_tested_blocks():
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/real-data.md").read_text("utf-8"), re.DOTALL)
    assert len(blocks) == 9
    assert set(blocks) <= {path.read_text("utf-8") for path in (ROOT / "examples").glob("*.toml")}
