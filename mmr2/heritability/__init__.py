"""Heritability of a binary trait's liability, from an ascertained case-control study."""

from mmr2.heritability.analysis import estimate_heritability
from mmr2.heritability.published import correct_published
from mmr2.heritability.result import Heritability

__all__ = ["Heritability", "correct_published", "estimate_heritability"]
