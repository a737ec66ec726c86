import pytest

import mmr2
from mmr2.models.model import MODELS, UNCORRECTED, K, Model, Q, RandomTerm, nested_pairs
from mmr2.models.run import Run
from mmr2.simulate import simulate_panel


def test_names():
    assert [model.name for model in (UNCORRECTED, *MODELS)] == ["none", "Q", "K", "P", "Q+K", "P+K"]
    assert Model.named("q+k") == Model((Q,), (K,))
    with pytest.raises(mmr2.InputError, match="must be one of"):
        Model.named("Q+Z")


def test_a_further_term_needs_no_other_change():
    dominance = RandomTerm("D")
    larger = Model((Q,), (K, dominance))
    assert (larger.name, larger.kinship.name) == ("Q+K+D", "K+D")
    assert list(nested_pairs([Model.named("Q+K"), larger])) == [(Model.named("Q+K"), larger, dominance)]


def test_traits_on_the_same_individuals_share_their_random_effects():
    panel = simulate_panel(individuals=40, markers=100, missing=0)
    pheno = panel.pheno.iloc[:, :1].set_axis(["a"], axis=1).assign(b=lambda t: t["a"] ** 2)
    pheno["gaps"] = pheno["a"].iloc[3:]
    study, model = mmr2.load_study(pheno=pheno, geno=panel.geno), Model.named("K")
    (a, b), (gaps,) = Run(study, study.traits, [model]).groups()
    assert a.mixed_model(model).effects is b.mixed_model(model).effects
    assert len(gaps.mixed_model(model).y) == 37
