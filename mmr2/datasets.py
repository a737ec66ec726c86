"""Public data sets, downloaded on first use."""

import os
from collections.abc import Mapping
from pathlib import Path

from mmr2.errors import InputError

MAIZE_URL = (
    "https://raw.githubusercontent.com/maize-genetics/rTASSEL/"
    "e7e876944dd8003c30414c7f6026c8f3a381d482/inst/extdata/"
)
_MAIZE_FILES = {
    "pheno": "mdp_traits.txt",
    "geno": "mdp_genotype.hmp.txt",
    "q": "mdp_population_structure.txt",
    "kinship": "mdp_kinship.txt",
}
_SHA256 = {
    "mdp_traits.txt": "f1da902d01be33d77da213d5394377ed192499c254562344f24e31dff52dbef0",
    "mdp_genotype.hmp.txt": "e9715509e8270b6ada876d2252a337f392fbc31e005b124d858af8c14e79fdeb",
    "mdp_population_structure.txt": "7730515ebdfd6c48e4a8d8552b44f50365432f3026df1dc107e8117fa3ddaee5",
    "mdp_kinship.txt": "ce843bcf4469f280ba486dd59d63059fcc8081e4a160def33ae6c723eb5eee18",
}

__all__ = ["maize"]


def maize(*, cache: str | os.PathLike[str] | None = None, url: str | None = None) -> dict[str, Path]:
    """TASSEL's maize diversity panel (Flint-Garcia et al. 2005; Yu et al. 2006): 3 MB in four files.

    Parameters
    ----------
    cache : path, optional
        The folder that holds the files. By default ``MMR2_CACHE`` from the environment, or else the user's
        cache folder. Files already there are checked and not fetched again.
    url : str, optional
        A mirror to fetch from. By default ``MMR2_DATA_URL``, or else the rTASSEL repository.

    Returns
    -------
    dict
        The paths of pheno, geno, q and kinship, for ``load_study(**maize())``.
    """
    paths = fetch(_SHA256, MAIZE_URL, cache=cache, url=url)
    return {role: paths[name] for role, name in _MAIZE_FILES.items()}


def fetch(
    checksums: Mapping[str, str], home: str, *, cache: str | os.PathLike[str] | None, url: str | None = None
) -> dict[str, Path]:
    """The files with these SHA-256 sums, from ``home`` unless the cache has them or a mirror is named."""
    import pooch

    folder = Path(cache or os.environ.get("MMR2_CACHE") or pooch.os_cache("mmr2")).expanduser()
    source = (url or os.environ.get("MMR2_DATA_URL") or home).rstrip("/") + "/"
    return {name: _fetch(name, checksums, folder, source) for name in checksums}


def _fetch(name: str, checksums: Mapping[str, str], folder: Path, source: str) -> Path:
    import pooch

    path = folder / name
    if path.exists():
        # pooch would replace it, but it may be the user's own work.
        if pooch.file_hash(str(path)) != checksums[name]:
            raise InputError(f"{path} is not the published file: its checksum differs. Move or delete it.")
        return path
    try:
        pooch.retrieve(source + name, checksums[name], fname=name, path=folder)
    except (OSError, ValueError) as error:
        cause = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
        raise InputError(
            f"Could not download {source}{name} ({cause}). On a machine with a connection, get "
            f"{', '.join(checksums)} from {source} and put them in {folder}, "
            "or name their folder with --cache or MMR2_CACHE."
        ) from error
    return path
