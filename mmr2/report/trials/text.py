"""What a methods paragraph says of a first stage."""

from collections.abc import Iterator, Mapping, Sequence

from mmr2.report.pages.cells import in_words
from mmr2.study.trait_data import TraitData


def first_stage_sentences(data: Sequence[TraitData]) -> Iterator[str]:
    """For an analysis of adjusted means, whether it began with plots or with a trial folder."""
    if data[0].first_stage:
        yield from by_trait({trait.name: trait.first_stage for trait in data})
    else:
        yield "The values were adjusted line means from an earlier analysis of the plots by mmr2 trial."
    yield "Each mean was weighted by the inverse of the line variance plus its own error variance."


def by_trait(texts: Mapping[str, str]) -> Iterator[str]:
    """Each text once, and with its traits unless all have the same."""
    distinct = list(dict.fromkeys(texts.values()))
    for text in distinct:
        traits = in_words([trait for trait, own in texts.items() if own == text])
        yield f"For {traits}, {text[0].lower()}{text[1:]}" if distinct[1:] else text
