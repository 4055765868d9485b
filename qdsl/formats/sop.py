"""TSPLIB's sequential ordering files: a full matrix, in which -1 at [i][j] puts j ahead of i."""

from typing import Any

from qdsl._support.errors import Source
from qdsl.formats.rounding import Rounding
from qdsl.formats.route_rules import with_rules
from qdsl.formats.tsplib import read_locations
from qdsl.formats.tsplib_keywords import KEYWORDS, refuse_other_keywords
from qdsl.formats.tsplib_sections import Sections

_WEIGHTS = "EDGE_WEIGHT_SECTION"


def read(source: Source, rounding: Rounding | None = None) -> dict[str, Any]:
    file = Sections(source)
    if "TYPE" in file and file.word("TYPE") != "SOP":
        raise file.error("TYPE", f"this is a {file.word('TYPE')} file, not a SOP one", "check the file's ending")
    refuse_other_keywords(file, KEYWORDS)
    for key, wanted in (("EDGE_WEIGHT_TYPE", "EXPLICIT"), ("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")):
        if file.word(key) != wanted:
            raise file.error(key, f"precedences need {wanted} weights", "write the whole matrix")
    size, weights = file.number("DIMENSION"), file.flat(_WEIGHTS)
    if len(weights) == size * size + 1 and weights[0] == size:  # most files repeat their dimension here
        del file[_WEIGHTS].rows[0][1][0]
    data = read_locations(file, rounding)
    precedes = []
    for later, row in enumerate(data["dist"]):
        for earlier, weight in enumerate(row):
            if weight == -1:
                precedes.append((earlier, later))
                row[earlier] = 0  # no valid path drives this leg
    return with_rules(data | {"precedes": sorted(precedes)}, source.name, ("precedes",))
