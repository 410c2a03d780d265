"""``--data ecoclimap`` in place of ``--ecoclimap DIR``."""

import json

import numpy as np

import clim923
from pgd.layout import make_domain
from tests.pgd.datasets import providers as made
from tests.pgd.datasets.mirror import Mirror
from tests.pgd.ecoclimap.made_tables import FOREST, write_pgd, write_tables


def test_build_and_update_take_the_fetched_tables(store, site, tmp_path, monkeypatch):
    table = write_tables(tmp_path / "tables") / "ecoclimapI_covers_param.bin"
    pgd = write_pgd(tmp_path / "PGD.fa", make_domain((45.5, 16), (12, 10), 5000), [{FOREST: 1}] * 12)
    options = {"pgd": pgd, "data": "ecoclimap"}
    quick = {"months": [7], "steps": [1, 2, 3, 4], "threads": 1}
    with Mirror(lambda address: table if address.startswith(made.TABLES.format("")) else None) as server:
        monkeypatch.setenv("CLIM923_MIRROR", server.address)
        assert "To fetch" in clim923.build(dry_run=True, **options, **quick).attrs["plan"]
        with clim923.build(None, tmp_path / "built", **options, **quick) as built:
            np.testing.assert_allclose(built["lai"], 4)
        clim923.update(tmp_path / "built", tmp_path / "updated", **options)
    np.testing.assert_allclose(clim923.open_clim(tmp_path / "updated")["lai"], 4 / 0.95, rtol=1e-6)
    record = json.loads((tmp_path / "updated/provenance.json").read_text(encoding="utf-8"))
    assert record["datasets"][0]["name"] == record["updates"][0]["datasets"][0]["name"] == "ecoclimap"
