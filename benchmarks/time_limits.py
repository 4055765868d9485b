"""How long a run takes beside its --time-limit, on each model and table of stops in a folder.

python -m benchmarks.time_limits FOLDER [--limits 2 5 10]
"""

import argparse
from pathlib import Path

from benchmarks.processes import solve_apart
from benchmarks.report import duration, figure, print_table

ALLOWANCE = 1.2
DELIVERIES = ["-D", "speed=30", "-D", "capacity=30"]


def row(path, limit, start_up):
    model = [path] if path.suffix == ".qmod" else ["deliveries", "--data", path, *DELIVERIES]
    solved = solve_apart(*model, "--time-limit", limit, must_run=False)
    result = solved.result
    run = "search" if result.get("decomposition") else "one circuit" if result.get("angles") else ""
    outcome = "refused" if result["status"] == "error" else result["status"]
    share = solved.seconds / (ALLOWANCE * limit + start_up)
    return (
        f"`{path.name}`",
        duration(limit),
        outcome,
        run,
        duration(solved.seconds),
        duration(solved.cpu_seconds),
        figure(share),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limits", nargs="+", type=float, default=[2, 5, 10])
    parser.add_argument("--only", default="*", help="a pattern of file names")
    asked = parser.parse_args()
    start_up = sorted(solve_apart("tsp", "--time-limit", 0.001).seconds for _ in range(3))[1]
    paths = sorted(path for path in asked.folder.glob(asked.only) if path.suffix in (".qmod", ".csv"))
    header = [
        "File",
        "Limit",
        "Outcome",
        "Run",
        "Wall time",
        "CPU time",
        f"Wall time / ({ALLOWANCE} limits + start-up)",
    ]
    rows = (row(path, limit, start_up) for path in paths for limit in asked.limits)
    print_table(f"Time limits, with a median start-up of {duration(start_up)}", header, rows)


if __name__ == "__main__":
    main()
