"""A run's options: users give them flat, and each stage gets its own group."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from os import PathLike
from typing import Any

from qdsl._support.errors import QdslError, suggest
from qdsl._support.progress import Callback
from qdsl._support.warning import warn
from qdsl.options.checks import angle_options, checked
from qdsl.options.stages import (
    DecompositionOptions,
    LayerOptions,
    PlanOptions,
    SamplingOptions,
    SuppressionOptions,
    TrainingOptions,
    WarmOptions,
    WorkOptions,
)

_NEGATED_FLAGS = {"reduce": "--no-reduce", "wait": "--no-wait"}


@dataclass(frozen=True)
class Options:
    plan: PlanOptions = PlanOptions()
    layers: LayerOptions = LayerOptions()
    training: TrainingOptions = TrainingOptions()
    sampling: SamplingOptions = SamplingOptions()
    suppression: SuppressionOptions = SuppressionOptions()
    decomposition: DecompositionOptions = DecompositionOptions()
    work: WorkOptions = WorkOptions()
    warm: WarmOptions = WarmOptions()
    controls: bool = False
    seed: int = 0
    limits: Mapping[str, int] | None = None
    callback: Callback | None = None

    def __getitem__(self, name: str) -> Any:
        """An option by the name that users know."""
        return getattr(getattr(self, stage) if (stage := _STAGES[name]) else self, name)

    def updated(self, **given: Any) -> "Options":
        """These options with a user's, which are checked. None leaves one as it is."""
        check_names(given, KEYWORDS)
        if (angles := given.get("angles")) is not None:
            if twice := [name for name in ("gamma", "beta", "mu") if given.get(name) is not None]:
                raise QdslError(f"`angles` and `{twice[0]}` both fix the angles", "give one of the two")
            if not isinstance(angles, str | PathLike):
                lists = angle_options(angles)
                circuit = getattr(angles, "circuit", None)
                given |= {**lists, "angles": {**lists, "circuit": circuit}}
        options = self.replaced(**{name: checked(name, value) for name, value in given.items() if value is not None})
        layers = options.layers
        if (layers.gamma is None) != (layers.beta is None) or (layers.mu is not None and layers.gamma is None):
            raise QdslError("fixed angles need both gamma and beta", "give both, or neither to train them")
        if layers.mu is not None and options.plan.penalty_weight is not None:
            raise QdslError("a penalty weight puts the violation under gamma, so there is no mu", "give one of the two")
        return options

    def replaced(self, **values: Any) -> "Options":
        """These options with some set as given, unchecked."""
        options = self
        for name, value in values.items():
            stage, change = _STAGES[name], {name: value}
            options = replace(options, **({stage: replace(getattr(options, stage), **change)} if stage else change))
        return options

    def without_angles(self) -> "Options":
        return self.replaced(gamma=None, beta=None, mu=None, angles=None)

    def chosen(self, names: Iterable[str]) -> list[str]:
        """Those of these options that differ from their defaults."""
        return [name for name in names if self[name] != Options()[name]]

    def warn_unused(self, names: Iterable[str], because: str, repair: str = "") -> None:
        for name in self.chosen(names):
            flag = _NEGATED_FLAGS.get(name, "--" + name.replace("_", "-"))
            warn(f"the option `{name}` ({flag}) has no effect: {because}", repair)


def check_names(given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise QdslError(f"there is no option `{name}`", suggest(name, known))


def names(*stages: Any) -> list[str]:
    """The options of these stages."""
    return [field.name for stage in stages for field in fields(stage)]


_STAGES: dict[str, str | None] = {
    **{name: field.name for field in fields(Options) if is_dataclass(field.default) for name in names(field.default)},
    **{field.name: None for field in fields(Options) if not is_dataclass(field.default)},
}
KEYWORDS = tuple(_STAGES)
