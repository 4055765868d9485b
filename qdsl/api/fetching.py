"""From a receipt to a result."""

from collections import Counter
from dataclasses import replace

from qdsl._support import stored
from qdsl._support.errors import QdslError
from qdsl._support.files import StrPath
from qdsl._support.warning import collecting, warn
from qdsl.api.result import Result, as_result
from qdsl.compiler.reformulate.reformulated import as_written
from qdsl.model.model import Model
from qdsl.options.checks import truth_value
from qdsl.results.decoder_file import load_decoder
from qdsl.results.restoring import restored
from qdsl.results.result_data import Job
from qdsl.running.backends.receipts import Receipt, read_receipt


def _of_one_circuit(path: StrPath) -> Receipt:
    if (kept := read_receipt(path)).round:
        cause = f"{path} is the receipt of round {kept.round} of a decomposition, whose shots are no answers alone"
        raise QdslError(cause, "repeat the `solve` command: it collects the job, and goes on from its checkpoint")
    return kept


def receipt_model(receipt: StrPath) -> Model:
    """The model as it was written, without asking for the job."""
    kept = _of_one_circuit(receipt)
    with stored.interpreting("receipt", receipt):
        return as_written(load_decoder(kept.decoder)[0].model)


def fetch(receipt: StrPath, *, wait: bool = False, repair: bool = False) -> Result:
    """Collect and decode the job of a receipt. It never submits anything."""
    wait, repair = truth_value("wait", wait), truth_value("repair", repair)
    kept = _of_one_circuit(receipt)
    with stored.interpreting("receipt", receipt):
        decoder, facts = load_decoder(kept.decoder)
    counts = kept.counts
    with collecting() as warnings:
        if not counts:
            from qdsl.running.backends import ibm

            counts = ibm.collect(*ibm.find_job(kept), kept, wait)
        if "training_job" in kept.decoder:
            warn(f"this is a job of training: the shots of its {len(counts)} sets of angles are pooled")
            counts = [sum(map(Counter, counts), Counter[str]())]
        result = decoder.decode(counts[0], repair=repair, backend=kept.backend, **facts)
    return restored(as_result(replace(result, warnings=tuple(warnings), job=Job(kept.job_id, str(kept.path)))))
