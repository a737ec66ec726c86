"""What was done to particular traits, said once for all the traits concerned."""

from collections.abc import Iterable

from mmr2.models.problem import design_matrix, terms
from mmr2.notes import Note, warning
from mmr2.study.study import Study
from mmr2.wording import listed

# Rounding in a file leaves eigenvalues a little below zero; that is not worth a note.
_NEGLIGIBLE_EIGENVALUE = 1e-3


def notes_for(study: Study, trait: str, models: Iterable[str]) -> list[Note]:
    """Call right after fitting, while the trait's eigendecomposition is still held."""
    data = study.trait_data(trait)
    notes = list(data.notes)
    used = {term for model in models for term in terms(model)}
    for structure in sorted(used - {"K"}):
        if dropped := design_matrix(study, data, structure)[1]:
            notes.append(
                Note(
                    f"Columns of {structure} dropped as collinear with earlier terms: {listed(dropped)}.",
                    subject=trait,
                )
            )
    if "K" in used:
        spectrum = study.random_effects(data, with_kinship=True).spectrum(1.0)
        if spectrum.values.min() < -_NEGLIGIBLE_EIGENVALUE * data.records.total_weights.mean():
            notes.append(
                warning(
                    "K has negative eigenvalues. It is used unchanged, with h² kept where V is positive "
                    "definite.",
                    "--repair-kinship sets them to zero.",
                    subject=trait,
                )
            )
    return notes
