"""The decoder file: all that decoding needs, so that counts can be read on any machine."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qdsl._support import stored
from qdsl._support.files import StrPath
from qdsl.compiler.ir.angles import Angles, Estimate
from qdsl.compiler.ir.exact import Exact
from qdsl.compiler.reformulate.reformulated import Reformulated, as_written, dump_way_back, load_way_back
from qdsl.model.storage import dump_model, dump_poly, load_model, load_poly
from qdsl.results.controls import Control, Controls
from qdsl.results.decoder import Decoder
from qdsl.results.run import Run
from qdsl.results.stored_map import dump_map, load_map


def decoder_path(circuit_path: Path) -> Path:
    return circuit_path.with_suffix(".qdsl.json")


def dump_decoder(decoder: Decoder, facts: Mapping[str, Any]) -> dict[str, Any]:
    """`facts` are the fields of a result that are known before the run."""
    model, written = decoder.model, as_written(decoder.model)
    dumped = {name: _dump_fact(fact) for name, fact in facts.items()}
    # Apart from the facts, since earlier releases refuse a fact that they do not know, and pass over another key.
    later_facts = {
        "p_optimal_start": (dumped.get("exact") or {}).pop("p_optimal_start", None),
        "controls": dumped.pop("controls", None),
        "run": dumped.pop("run", None),
    }
    return {
        "name": Path(decoder.model.name).name,
        "model": dump_model(written),
        # The readout is then of the simpler model's decisions.
        **({"reformulated": dump_way_back(model)} if isinstance(model, Reformulated) else {}),
        "width": decoder.width,
        "readout": [[dump_poly(atom) for atom in atoms] for atoms in decoder.readout],
        "facts": dumped,
        **({"later_facts": later_facts} if any(later_facts.values()) else {}),
        **({"map": drawn} if (drawn := dump_map(model)) else {}),
    }


def _dump_fact(fact: Any) -> Any:
    return fact.to_dict() if isinstance(fact, Angles | Exact | Estimate | Controls | Run) else fact


def load_decoder(content: Mapping[str, Any]) -> tuple[Decoder, dict[str, Any]]:
    readout = [[load_poly(atom) for atom in atoms] for atoms in content["readout"]]
    facts = dict(content["facts"])
    for name, cls in (("angles", Angles), ("exact", Exact), ("estimate", Estimate)):
        facts[name] = cls(**facts[name]) if facts.get(name) else None
    later_facts = content.get("later_facts", {})
    facts["exact"] = facts["exact"] and replace(facts["exact"], p_optimal_start=later_facts.get("p_optimal_start"))
    facts["angles"] = facts["angles"] and replace(facts["angles"], circuit=facts.get("angles_for"))
    if run := later_facts.get("run"):
        facts["run"] = Run(**run)
    if controls := later_facts.get("controls"):
        facts["controls"] = Controls(
            Control(**controls["uniform"]), Control(**controls["uncoupled"]), controls.get("note")
        )
    model = replace(load_model(content["model"], content["name"]), data=load_map(content.get("map", {})))
    if "reformulated" in content:
        model = load_way_back(content["reformulated"], model)
    return Decoder(model, readout, content["width"]), facts


def read_decoder(path: StrPath) -> tuple[Decoder, dict[str, Any]]:
    with stored.opened("decoder", path) as content:
        return load_decoder(content)
