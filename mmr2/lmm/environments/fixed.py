"""Tests of markers at the REML variances of the model without them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from mmr2.arrays import Floats, Mask
from mmr2.compute.runner import split
from mmr2.lmm.calibrated.shape import is_far_from_normal, normal_scores
from mmr2.lmm.environments.effects import Effects, f_test
from mmr2.lmm.environments.inverses import Inverse
from mmr2.lmm.environments.layout import Layout
from mmr2.lmm.environments.null import Point

_LEAST_LEFT = 0.02
_OUTLIER_LEVEL = 0.01


@dataclass(frozen=True, eq=False)
class FixedTest:
    """Call it with centred markers (m, lines) and the columns (m, k) that their interaction may use."""

    inverse: Inverse
    sums: Floats
    """(lines, k, p + 1): the null's ``solved``, summed for each of a marker's columns."""
    common: Floats
    n: int
    rss: float
    df: int
    mixing: Floats | None = None
    mixing_df: int = 0

    @classmethod
    def of(cls, null: Point) -> "FixedTest":
        layout = null.of.layout
        sums = [layout.line_sums(loading, null.solved) for loading in layout.basis[layout.cell_level].T]
        count = len(null.of.y)
        return cls(null.inverse, np.stack(sums, axis=1), layout.common, count, null.rss, null.residual_df)

    def with_observed_covariance(self, kinship: Floats | None, df: int) -> "FixedTest":
        """The test with the covariance that scores have between levels, and not the one that is modelled.

        Some environments are more alike than others, which a few variances cannot say. Over markers whose
        covariance is the kinship, the scores' mean square is observed without any marker. The test is then
        Hotelling's, with ``df`` from the lines, as it would be with a free covariance between levels.
        """
        root = np.eye(len(self.sums))
        if kinship is not None:
            values, vectors = np.linalg.eigh(kinship)
            root = (vectors * np.sqrt(np.maximum(values, 0))).T
        observed, expected = np.zeros((2, len(self.common), len(self.common)))
        for start, stop in split(0, len(root), 256):
            score, information, _ = self._products(root[start:stop])
            observed += score.T @ score
            expected += information.sum(axis=0)
        sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
        back, forth = _power(expected / sizes, 0.5), _power(expected / sizes, -0.5)
        return replace(
            self, mixing=back @ _power(forth @ (observed / sizes) @ forth, 0.5) @ forth, mixing_df=df
        )

    def __call__(self, markers: Floats, usable: Mask) -> dict[str, Floats]:
        plain = Effects(*self._products(markers), self.common, usable)
        main, interaction = plain.squares
        left = np.maximum(self.rss - main - interaction, 1e-12 * self.rss)
        found = {
            "lrt_main": -self.n * np.log1p(-main / self.rss),
            "lrt_interaction": self.n * np.log1p(interaction / left),
        }
        if self.mixing is None:
            return found | wald_tests(plain, self.rss, self.df)
        return found | _hotelling_tests(replace(plain, mixing=self.mixing), self.mixing_df)

    def _products(self, markers: Floats) -> tuple[Floats, Floats, Floats]:
        whole = self.inverse.information(markers)
        sums = (markers @ self.sums.reshape(len(self.sums), -1)).reshape(len(markers), *self.sums.shape[1:])
        fixed = sums[:, :, :-1]
        return sums[:, :, -1], whole - fixed @ fixed.swapaxes(1, 2), np.einsum("mkk->mk", whole)


def wald_tests(effects: Effects, rss: Floats | float, df: int) -> dict[str, Floats]:
    """Estimates and F tests, with markers along the first axis."""
    (main, interaction), count = effects.squares, effects.df
    after_main, left = (np.maximum(rss - taken, 1e-12 * rss) for taken in (main, main + interaction))
    beta, covariance = effects.coefficients
    return {
        "beta_main": effects.main[0],
        "se_main": np.sqrt(effects.main[1] * after_main / (df - 1)),
        "p_main": f_test(main, after_main, 1, df - 1),
        "p_interaction": f_test(interaction, left, count, df - 1 - count),
        "p_joint": f_test(main + interaction, left, count + 1, df - 1 - count),
        "df": count.astype(float),
        "coefficients": np.where(effects.tested, beta, np.nan),
        "covariance": covariance * (left / (df - 1 - count))[:, None, None],
    }


def _hotelling_tests(effects: Effects, df: int) -> dict[str, Floats]:
    """With a free covariance, an effect has swollen only the variance in its own direction.

    So a large main effect must not shrink the interaction's error, as it does with one residual scale.
    """
    (main, interaction), count = effects.squares, effects.df
    lefts = [np.maximum(df - taken, _LEAST_LEFT * df) for taken in (main, interaction, main + interaction)]
    beta, covariance = effects.coefficients
    shrinking = (df - lefts[2]) / np.maximum(main + interaction, 1e-300)
    own = beta[:, :, None] * beta[:, None, :] * shrinking[:, None, None]
    return {
        "beta_main": effects.main[0],
        "se_main": np.sqrt(effects.main[1] * lefts[0] / (df - 1)),
        "p_main": f_test(main, lefts[0], 1, df - 1),
        "p_interaction": f_test(interaction, lefts[1], count, df - count),
        "p_joint": f_test(main + interaction, lefts[2], count + 1, df - 1 - count),
        "df": count.astype(float),
        "coefficients": np.where(effects.tested, beta, np.nan),
        "covariance": (df * covariance - own) / (df - 1),
    }


def needs_ranks(null: Point) -> bool:
    """Whether the residuals are far from normal, in all or at some level, or hold an outlier."""
    layout, z = null.of.layout, null.standardised
    groups = np.zeros(len(z), int)
    groups[layout.cells.owner] = layout.groups
    outlier = 2 * len(z) * special.ndtr(-np.abs(z).max()) < _OUTLIER_LEVEL
    return bool(outlier) or any(
        map(is_far_from_normal, [z, *(z[groups == each] for each in np.unique(groups))])
    )


def scores_by_level(layout: Layout, covariates: Floats, y: Floats) -> Floats:
    """Normal scores of the residuals from ``covariates`` within each level, in the unit of the trait.

    At unit variance, an effect that is equal everywhere would look smaller wherever the trait varies more.
    """
    centred = y - y.mean()
    residuals, scores = centred - covariates @ np.linalg.lstsq(covariates, centred)[0], np.zeros(len(y))
    for group in np.unique(layout.groups):
        values = residuals[own := layout.groups == group]
        if np.ptp(values):
            normal = normal_scores(values)
            trimmed = [np.clip(each, *np.quantile(each, [0.05, 0.95])).std() for each in (values, normal)]
            scores[own] = normal * (
                trimmed[0] / trimmed[1] if trimmed[1] > 0.1 else values.std() / normal.std()
            )
    return scores


def _power(matrix: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray((vectors * np.maximum(values, 1e-10 * values[-1]) ** power) @ vectors.T)
