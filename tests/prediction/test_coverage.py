"""Whether the intervals of cross-validation hold, on real genotypes. ``-s`` prints the rates."""

import numpy as np
import pandas as pd
import pytest

import mmr2

SAMPLES, TRAITS, TRAINED = 16, 25, 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h2", "shape"),
    [
        (0, "normal"),
        (0, "lognormal"),
        (0.5, "normal"),
        pytest.param(
            0.5, "lognormal", marks=pytest.mark.xfail(reason="the interval misses 10.3% of the time")
        ),
    ],
)
def test_the_interval_holds_the_ability_in_new_lines(shared, h2, shape):
    """Each trait is cross-validated in 150 maize lines; the rest, with many records each, give the truth."""
    kinship = pd.read_csv(shared / "data" / "maize_kinships" / "k_markers.tsv.gz", sep="\t", index_col=0)
    k, rng = kinship.to_numpy(), np.random.default_rng(0)
    values, vectors = np.linalg.eigh(k / k.diagonal().mean())
    root, outcomes = vectors * np.sqrt(np.maximum(values, 0) * h2), []
    for _ in range(SAMPLES):
        genetic = root @ rng.normal(size=(len(k), TRAITS))
        records = genetic + np.sqrt(1 - h2) * rng.normal(size=(200, *genetic.shape))
        records = np.exp(records) if shape == "lognormal" else records
        order = rng.permutation(len(k))
        own, new = order[:TRAINED], order[TRAINED:]
        pheno = pd.DataFrame(records[0, own], kinship.index[own]).add_prefix("t")
        result = mmr2.predict(mmr2.load_study(pheno=pheno, kinship=kinship))
        for place, row in enumerate(result.ability.itertuples()):
            folds = result.predictions.query("trait == @row.trait").set_index("id")["fold"][pheno.index]
            guesses = []
            for fit in result.fold_fits.query("trait == @row.trait").itertuples():
                rows = own[(folds != fit.fold).to_numpy(bool, na_value=False)]
                guesses.append(
                    deviations(fit.var_genetic * k, fit.var_residual, rows, records[0, rows, place])
                )
            # Over the five fits, the new lines and their records.
            guess, target = np.array(guesses)[:, new], records[1:, new, place]
            shared_part = np.cov(guess.mean(axis=0), target.mean(axis=0), ddof=0)[0, 1]
            truth = shared_part / (guess.std() * target.std()) if h2 and guess.any() else 0
            outcomes.append((row.ability_lower > truth, row.ability_upper < truth, row.ability - truth))
    above, below, error = np.mean(outcomes, axis=0)
    print(
        f"h² {h2}, {shape}: interval above the truth {above:.3f}, below {below:.3f}, mean error {error:.3f}"
    )
    # The intervals are approximate; docs/prediction.md gives the rates that this guards.
    assert above < 0.05 and above + below < 0.10


def deviations(g, residual, rows, y):
    """Everyone's BLUP from the records of ``rows``, less its mean among those."""
    inverse = np.linalg.inv(g[np.ix_(rows, rows)] + residual * np.eye(len(rows)))
    blup = g[:, rows] @ inverse @ (y - (inverse @ y).sum() / inverse.sum())
    return blup - blup[rows].mean()
