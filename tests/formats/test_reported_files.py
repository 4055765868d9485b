"""Files of the kinds that people report against other tools. Each has its right result in answers.json."""

import json
import re
import shutil
from pathlib import Path

import pytest

CASES = {
    f"{folder.name}/{name}": (folder, case)
    for folder in (Path(__file__).parent / "files", Path(__file__).parent / "misreads")
    for name, case in json.loads((folder / "answers.json").read_text(encoding="utf-8")).items()
}


@pytest.mark.parametrize(("folder", "case"), CASES.values(), ids=CASES)
def test_the_answer_is_right_or_the_doubt_is_named(cli, models, folder, case):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    model = [models / f"{case['model']}.qmod"] if "model" in case else []
    run = cli("solve", *model, *case["args"], "--json")
    reply = run.json
    if "says" in case:
        said = [reply["warnings"], [(e["message"], e["repair"]) for e in reply.get("errors", ())], reply["solution"]]
        assert re.search(case["says"], json.dumps(said, ensure_ascii=False))
        assert all(warning in run.err for warning in reply["warnings"])
        return
    assert reply["objective"] == pytest.approx(case["optimum"], rel=case.get("tolerance", 1e-9))
    if exact := reply["exact"]:
        assert exact["optimum"] == pytest.approx(reply["objective"])
    if "lift" in case:
        assert exact["p_optimal"] >= case["lift"] * exact["p_optimal_uniform"]
