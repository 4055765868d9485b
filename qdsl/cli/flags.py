"""The command line's arguments, each declared once."""

from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any

import typer

from qdsl.options.checks import CHOICES
from qdsl.options.stages import DEFAULT_BOND_LIMIT, DEFAULT_DEPTH, DEFAULT_SHOTS

ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A .qmod, .lp or .mps file, or an example's name.", show_default=False)
]


def flag(name: str, kind: Any, metavar: str | None, text: str, *spellings: str) -> Parameter:
    spellings = spellings or ("--" + name.replace("_", "-"),)
    if name in CHOICES:
        text += f" One of {', '.join(CHOICES[name])}."
    option = typer.Option(*spellings, metavar=metavar, help=text, show_default=False)
    default = False if kind is bool else None
    return Parameter(
        name,
        Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind if kind is bool else kind | None, option],
    )


DATA = [
    flag("data", list[str], "[NAME=]FILE", "A data file. May repeat."),
    flag("define", list[str], "NAME=VALUE", "A param's value. May repeat.", "-D"),
    flag("first", int, "N", "Keep the first N locations of the data."),
    flag("encoding", str, "NAME", "The text files' encoding, such as gbk; detected by default."),
    flag("rounding", str, "NAME", "How a routing file's distances are rounded. One of nearest, dimacs, none."),
]
CIRCUIT = [
    flag(
        "backend",
        str,
        "NAME",
        "auto, aer, subspace, aer_mps, a noisy fake such as fake_fez, ibm_NAME, or ibm for the least busy.",
    ),
    flag("strategy", str, "NAME", "How constraints are enforced."),
    flag("mixer", str, "NAME", "How the state is mixed."),
    flag("ansatz", str, "NAME", "One angle for the whole cost, or one for each term."),
    flag("no_reduce", bool, None, "Keep the variables as written."),
    flag("depth", int, "P", f"Layers; {DEFAULT_DEPTH} by default, and more where valid states are rare."),
    flag("gamma", str, "A,B", "Fixed cost angles, one a layer."),
    flag("beta", str, "A,B", "Fixed mixer angles."),
    flag("mu", str, "A,B", "Fixed violation angles."),
    flag("angles", str, "FILE", "Reuse the angles in the JSON of a solve or compile, rescaled to these data."),
    flag("penalty_weight", float, "W", "Pin the cost to objective + W x violation."),
    flag("seed", int, "N", "Seeds everything random; 0 by default."),
]
TRAINING = [
    flag("train_on", str, "WHAT", "The exact state, an estimate for any size, or the backend's own samples."),
    flag("loss", str, "NAME", "What training minimises."),
    flag("optimizer", str, "NAME", "How training searches."),
    flag("train_shots", int, "N", "Train on this many samples a step, not on exact values."),
]
LONG_WORK = [
    flag("time_limit", float, "SECONDS", "End the run after this long, with the best answer so far."),
    flag("receipt", str, "FILE", "Where to write the job's receipt; a new name by default."),
]
BUDGET = [flag("qpu_budget", float, "SECONDS", "The most QPU time that the run may use, on a device or a fake.")]
RUNNING = [
    flag(
        "shots",
        int,
        "N",
        f"Samples to take; {DEFAULT_SHOTS} by default, and fewer for each small model of a decomposition.",
    )
]
START = [flag("start", str, "FILE", "A solution to lean toward or go on from: qdsl's own file, or another solver's.")]
ROUNDS = [flag("rounds", int, "R", "Run R times, each of --shots, leaning toward the best sample so far.")]
JOBS = [
    flag("bond_limit", int, "N", f"The largest bond that aer_mps keeps; {DEFAULT_BOND_LIMIT} by default."),
    flag("no_wait", bool, None, "Submit the job and stop. `qdsl fetch` collects it."),
    flag("decoupling", str, "NAME", "Pulses for idle qubits on IBM's devices; XpXm by default."),
    flag("twirling", str, "NAME", "What IBM's devices twirl; off by default."),
]
DECOMPOSITION = [
    flag(
        "decompose",
        str,
        "WHEN",
        "Use many small models; auto does if one circuit is too large or unsure.",
    ),
    flag("max_size", int, "N", "The size of a small model: its moves, or a route's stops or segments."),
    flag("refine", int, "N", "Small models of refinement for each stop or variable; 0 for none."),
    flag("baseline", str, "NAME", "Solve without circuits, for comparison; annealing and ants are for routes."),
    flag("controls", bool, None, "Also run with no layers, and with nothing entangled, and report both."),
]
PARALLEL = [
    flag("checkpoint", str, "FILE", "Save progress here, and resume from it."),
    flag("workers", int, "N", "Local processes; one for each core by default."),
    flag("scheduler", str, "ADDRESS", "Run on this Dask cluster."),
]
_COSTLY = ("train_on", "train_shots", "twirling", "decompose", "max_size", "refine")
FORECAST = [*RUNNING, *ROUNDS, *BUDGET, *(each for each in TRAINING + JOBS + DECOMPOSITION if each.name in _COSTLY)]
COUNTS = [flag("bit_order", str, "NAME", "qiskit (bit 0 is last; the default) or reversed (bit 0 is first).")]
DECODING = [
    flag("repair", bool, None, "Also map invalid samples to near valid answers, reported apart."),
    flag(
        "output",
        list[Path],
        "FILE",
        "Write the answer: .tour, .sol, .csv or .json, or a .geojson or .gpx map. May repeat.",
        "-o",
        "--output",
    ),
    flag("schedule", Path, "FILE", "Write each vehicle's stops, with arrival, wait and load: .csv or .xlsx."),
    flag("plot", Path, "FILE", "Draw the route, the graph or the samples: .png, .svg or .pdf."),
    flag("report", Path, "FILE", "Write the answer, the samples, the plan and the circuit as one .html page."),
]
EVERYWHERE = [
    flag("limit", list[str], "NAME=N", "Raise a limit. May repeat."),
    flag("as_json", bool, None, "Print one JSON object and nothing else.", "--json"),
]


def add_flags(function: Callable[..., Any], flags: list[Parameter]) -> None:
    """Show typer these flags in place of the function's `**options`."""
    own = [
        parameter for parameter in signature(function).parameters.values() if parameter.kind != Parameter.VAR_KEYWORD
    ]
    parameters = [*own, *flags, *EVERYWHERE]
    function.__signature__ = signature(function).replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
