import copy
import json
import pickle

import numpy as np
import pandas as pd

from mmr2.notes import Note, about_traits, warning
from tests.support import run


def test_a_note_is_a_string_that_keeps_its_level():
    note = warning("K is odd.", "Check it.", subject="K")
    assert " ".join([note, "More."]) == "K is odd. Check it. More."
    for same in (copy.deepcopy(note), pickle.loads(pickle.dumps(note))):
        assert (same, same.level, same.subject, same.remedy) == (note, "warning", "K", "Check it.")


def test_notes_of_traits_are_merged_with_warnings_first():
    plain, grave = Note("Plain."), warning("Grave.", "Act.")
    assert about_traits({"a": [plain], "b": [plain, grave]}) == ("'b': Grave. Act.", "'a', 'b': Plain.")


def test_warnings_come_first_on_the_terminal_in_run_json_and_in_the_report(tmp_path):
    rng, ids = np.random.default_rng(0), [f"L{i}" for i in range(30)]
    pd.DataFrame({"y": rng.normal(size=30), "site": "here"}, ["l0", *ids[1:]]).to_csv(tmp_path / "p.csv")
    pd.DataFrame(rng.integers(3, size=(30, 60)), ids).add_prefix("m").to_csv(tmp_path / "g.csv")
    result = run(
        "compare", "--pheno", tmp_path / "p.csv", "--geno", tmp_path / "g.csv", "--out", tmp_path / "o"
    )
    assert result.output.index("Warning:") < result.output.index("Note:")
    first, *_, last = json.loads((tmp_path / "o/run.json").read_text())["notes"]
    assert (first["level"], last["level"]) == ("warning", "information")
    assert "Likely matches" in first["text"]
    assert first["text"].endswith(first["remedy"])
    page = (tmp_path / "o/report.html").read_text()
    assert page.index("Likely matches") < page.index("not analysed as traits")
