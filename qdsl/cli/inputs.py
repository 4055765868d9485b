"""From a command's model file and data flags to a Model."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qdsl._support.files import bundled

if TYPE_CHECKING:
    from qdsl.model.model import Model


def load_model(path: Path, options: dict[str, Any]) -> "Model":
    """Load the model, and leave in `options` only what the Python API takes."""
    from qdsl.formats.data import gather
    from qdsl.formats.model_file import load_file

    if "no_reduce" in options:
        options["reduce"] = not options.pop("no_reduce")
    encoding = options.pop("encoding")
    files, literals = options.pop("data") or (), options.pop("define") or ()
    data = gather(files, literals, options.pop("first"), encoding, options.pop("rounding"))
    return load_file(_or_example(path), *data, encoding=encoding)


def _or_example(path: Path) -> Path:
    """A bare name that is no file stands for the bundled model of that name."""
    if not path.name.isidentifier() or len(path.parts) != 1 or os.path.isfile(path):
        return path
    example = bundled("models") / f"{path.name}.qmod"
    return example if os.path.isfile(example) else path
