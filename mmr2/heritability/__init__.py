"""Heritability of a binary trait's liability, from an ascertained case-control study."""

from mmr2.heritability.estimating import estimate_heritability
from mmr2.heritability.published import correct_published
from mmr2.heritability.result import Heritability

__all__ = ["Heritability", "correct_published", "estimate_heritability"]
