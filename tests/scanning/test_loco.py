from unittest.mock import Mock

import numpy as np
import pytest

import mmr2
from mmr2.compute.runner import Runner
from mmr2.study import relationships
from tests.support import frames, polygenic_trait, random_dosages


@pytest.mark.parametrize("model", ["P", "P+K"])
@pytest.mark.parametrize("by", [None, "breed"])
def test_each_chromosome_is_left_out_of_p_as_of_k(model, by):
    rng = np.random.default_rng(2)
    dosages = random_dosages(rng, 90, 240)
    inputs = frames(dosages, y=polygenic_trait(rng, dosages), breed=np.where(np.arange(90) < 60, "a", "b"))
    trait, rows = ("y@a", slice(60)) if by else ("y", slice(None))
    found = mmr2.scan(mmr2.load_study(**inputs, by=by, maf=0), trait=trait, model=model, loco=True).table
    rest = inputs["geno"].iloc[:, 80:]
    given = {
        "p": mmr2.principal_components(rest[rows], maf=0).p,
        "kinship": mmr2.estimate_kinship(rest, maf=0).kinship,
    }
    expected = mmr2.scan(mmr2.load_study(**inputs, **given, maf=0), trait="y", model=model).table
    for name in ("lrt", "p_value", "r2_lr"):
        np.testing.assert_allclose(found[name][:80], expected[name][:80], atol=2e-3)


def test_a_locus_that_the_whole_genome_absorbs_is_not_blamed_on_individuals():
    rng = np.random.default_rng(0)
    crossovers = rng.random((150, 240)) < 0.02
    crossovers[:, ::80] = rng.random((150, 3)) < 0.5
    dosages = 2.0 * (crossovers.cumsum(axis=1) % 2)
    study = mmr2.load_study(**frames(dosages, y=dosages[:, 120] + rng.normal(size=150)), pcs=6)
    hits = mmr2.scan(study, loco=True).hits
    assert len(hits) > 20
    assert "few_individuals" not in set(hits["flag"])


@pytest.mark.parametrize("method", ["vanraden", "ibs"])
@pytest.mark.parametrize(("room", "passes"), [(10**6, 3), (0, 6)])
def test_sums_by_part_are_made_once_while_there_is_room(method, room, passes, monkeypatch):
    rng = np.random.default_rng(3)
    dosages = random_dosages(rng, 40, 150)
    dosages[rng.random(dosages.shape) < 0.02] = np.nan
    inputs, parts = frames(dosages, y=rng.normal(size=40)), np.arange(150) // 25 % 3
    rests = [inputs["geno"].loc[:, parts != part] for part in range(3)]
    expected = [
        mmr2.load_study(**inputs | {"geno": each, "map": None}, kinship_method=method) for each in rests
    ]
    expected = [each.relationships.kinship(Runner()) for each in expected]
    own = mmr2.load_study(**inputs, kinship_method=method).relationships
    monkeypatch.setattr(relationships, "_KEPT_PARTS_BYTES", room)
    monkeypatch.setattr(relationships, "kinship_sums", counted := Mock(wraps=relationships.kinship_sums))
    own.expect_parts(parts)
    for part, kinship in enumerate(expected):
        np.testing.assert_allclose(
            own.kinship_without(parts == part, Runner(), "additive"), kinship, atol=1e-12
        )
    assert counted.call_count == passes
