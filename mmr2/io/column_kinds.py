"""What the name of a column says about its part in a table of records."""

import re

from mmr2.io.names import SAMPLE, key

_SUFFIX = "(db)?(id|ids|name|no|nr|num|number|code)?"


def _one_of(words: str, suffix: str = _SUFFIX) -> re.Pattern[str]:
    return re.compile(f"({'|'.join(words.split())}){suffix}")


_INDIVIDUAL = _one_of(
    " ".join(SAMPLE) + " gen ril dh tree plant cow bull calf pig sheep fish bird mouse dog horse tag eartag "
    "isolate patient participant person progeny offspring inbred stock dna"
)
_SERIAL = _one_of(
    "x unnamed0 1 no nr num s sl sr index idx serial obs observation observationunit record rec row rownames "
    "order runorder plot subplot unique pot seq sequence"
)
_LAYOUT = _one_of(
    "year studyyear season rep repl replicate replication repetition block blk iblock subblock col column "
    "range pass bed tray bench site loc location env environment trial study experiment exp program "
    "field nursery batch plate well treatment trt pen cage tank herd farm flock family fam fid set "
    "entrytype isacontrol studydesign observationlevel"
)
_PARENT = _one_of("sire dam father mother pat mat male female (fe)?maleparent par(ent)?[12ab]? tester")
_MEASURE = re.compile(
    r"height|weight|yield|length|width|diameter|days|score|count|size|area|content|flower|heading|anthesis"
    r"|silking|maturity|moisture|protein|biomass|lodging|severity|milk|(^|[\W_])(age|dt[fhms]|ph|wt|ht|rank)($|[\W_])"
)
_TRAIT = _one_of(
    "traits? variable var observationvariable phenotype pheno phene character characteristic measure "
    "measurement parameter attribute descriptor analyte metabolite compound metric feature key"
)
_VALUE = _one_of("(trait|pheno|phenotype|observation|obs|measured)?(value|val)s? result reading", "")
_COMPONENT = re.compile(
    r"(?:pca?|c|ev|eigenvec(?:tor)?|comp(?:onent)?|dim|axis|mds|pcoa?|prin)([0-9]{1,4})(?:avg)?"
)


def names_individuals(name: str) -> bool:
    """As ``line``, ``ear_tag`` and ``germplasmName`` do."""
    return _INDIVIDUAL.fullmatch(key(name)) is not None


def names_a_serial(name: str) -> bool:
    """As ``plot_id``, ``No.`` and the header of R's row numbers do."""
    return name == "#" or _SERIAL.fullmatch(key(name)) is not None


def names_design(name: str) -> bool:
    """Whether the column says where, when or from which parents a record came, or numbers it."""
    return names_a_serial(name) or any(kind.fullmatch(key(name)) for kind in (_LAYOUT, _PARENT))


def names_a_measure(name: str) -> bool:
    """As ``plant_height`` does."""
    return _MEASURE.search(name.lower()) is not None


def names_traits(name: str) -> bool:
    """Whether, in a long table, the column would say which trait a row holds."""
    return _TRAIT.fullmatch(key(name)) is not None


def names_values(name: str) -> bool:
    """Whether, in a long table, the column would hold the measurements."""
    return _VALUE.fullmatch(key(name)) is not None


def component_number(name: str) -> int | None:
    """2 for ``PC2``, ``C2`` or ``Dim.2``."""
    return int(found[1]) if (found := _COMPONENT.fullmatch(key(name))) else None
