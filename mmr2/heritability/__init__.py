"""Heritability of a binary trait's liability, from an ascertained case-control study."""

from typing import TYPE_CHECKING

from mmr2.lazy import lazy_names

if TYPE_CHECKING:
    from mmr2.heritability.analysis import estimate_heritability
    from mmr2.heritability.published import correct_published
    from mmr2.heritability.result import Heritability

__getattr__ = lazy_names(
    __name__,
    {"analysis": "estimate_heritability", "published": "correct_published", "result": "Heritability"},
)

__all__ = ["Heritability", "correct_published", "estimate_heritability"]
