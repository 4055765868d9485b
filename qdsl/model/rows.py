"""Rows of a matrix, which keep their floats until they are read, and in an array if they are very long."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from qdsl.model.numbers import Number, exact

# These trade time for memory, and change no result. How they were chosen was not recorded.
SHORTEST_LAZY_ROW = 32
SHORTEST_PACKED_ROW = 400


class Reals(tuple[Any, ...]):
    """A long row of floats, made exact as they are read: a million fractions would take seconds."""

    __slots__ = ()

    def __getitem__(self, position: Any) -> Any:
        found = super().__getitem__(position)
        return Reals(found) if isinstance(position, slice) else exact(found)

    def __iter__(self) -> Iterator[Number]:
        return map(exact, super().__iter__())

    def __contains__(self, value: object) -> bool:
        return any(entry == value for entry in self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Reals, (stored(self),)


class RealMap(dict[Any, Any]):
    """The same for a labelled row."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Number:
        return exact(super().__getitem__(key))


class PackedRow(Reals):
    """A row kept in an array, at a fifth of the memory. The tuple beneath is empty, so each of its methods is replaced.

    `columns` picks and orders the entries, so that a route's matrix shares the arrays of the user's.
    """

    numbers: Any
    columns: Any

    def __new__(cls, numbers: Any, columns: Any = None) -> "PackedRow":
        row = super().__new__(cls)
        row.numbers, row.columns = numbers, columns
        return row

    @property
    def array(self) -> Any:
        return self.numbers[slice(None) if self.columns is None else self.columns]

    def __len__(self) -> int:
        return len(self.numbers if self.columns is None else self.columns)

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            return PackedRow(self.array[position])
        return exact(self.numbers.item(int(position if self.columns is None else self.columns[int(position)])))

    def __iter__(self) -> Iterator[Number]:
        return map(exact, self.array.tolist())

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedRow, (self.numbers, self.columns)

    def __radd__(self, other: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*other, *self)


def _unpacking(name: str) -> Any:
    def method(*operands: Any) -> Any:
        return getattr(tuple, name)(*(tuple(each) if isinstance(each, Reals) else each for each in operands))

    return method


for _name in ("eq", "ne", "lt", "le", "gt", "ge", "hash", "repr", "add", "mul", "rmul"):
    setattr(PackedRow, f"__{_name}__", _unpacking(f"__{_name}__"))
for _name in ("index", "count"):
    setattr(PackedRow, _name, _unpacking(_name))


class PackedMap(Mapping[Any, Any], RealMap):  # type: ignore[metaclass, misc]
    """A labelled row kept in an array. The rows of a matrix share `positions`, and the dict beneath is empty."""

    def __init__(self, positions: dict[Any, int], numbers: Any) -> None:
        self.positions, self.numbers = positions, numbers

    def __getitem__(self, key: Any) -> Number:
        return exact(self.numbers.item(self.positions[key]))

    def __contains__(self, key: object) -> bool:
        return key in self.positions

    def __iter__(self) -> Iterator[Any]:
        return iter(self.positions)

    def __len__(self) -> int:
        return len(self.positions)

    def __setitem__(self, key: Any, value: Any) -> None:
        raise TypeError("a row of a model's data cannot be changed")

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return repr({key: self[key] for key in self.positions})

    def __reduce__(self) -> tuple[Any, ...]:
        return PackedMap, (self.positions, self.numbers)


def stored(row: Sequence[Any]) -> tuple[Any, ...]:
    """A row's numbers as they are kept, which may be floats."""
    if isinstance(row, PackedRow):
        return tuple(row.array.tolist())
    return tuple(tuple.__iter__(row)) if isinstance(row, Reals) else tuple(row)


def floats(row: Sequence[Any]) -> Any:
    import numpy as np

    return np.asarray(row.array if isinstance(row, PackedRow) else stored(row), dtype=float)


def number_row(numbers: Sequence[Any]) -> tuple[Any, ...]:
    """A row of finite numbers, of which some may be floats."""
    types = set(map(type, numbers))
    if len(numbers) >= SHORTEST_PACKED_ROW and types <= {int, float}:
        import numpy as np

        if min(numbers) > -(2**53) and max(numbers) < 2**53:
            return array_row(np.array(numbers, dtype=float))
    if float not in types:
        return tuple(numbers)
    return Reals(numbers) if len(numbers) >= SHORTEST_LAZY_ROW else tuple(map(exact, numbers))


def array_row(numbers: Any) -> tuple[Any, ...]:
    """The same from an array of floats."""
    if len(numbers) < SHORTEST_PACKED_ROW:
        return number_row(numbers.tolist())
    is_whole = abs(numbers).max() < 2**31 and (numbers == numbers.round()).all()
    return PackedRow(numbers.astype("int32") if is_whole else numbers)


def mapped_packed(matrix: Any, convert: Callable[[Any], Any]) -> Any:
    """A matrix of packed rows, with `convert` applied to each row's array. None for any other value."""
    if isinstance(matrix, dict) and matrix and all(isinstance(row, PackedMap) for row in matrix.values()):
        return {key: PackedMap(row.positions, convert(row.numbers[:].astype(float))) for key, row in matrix.items()}
    if isinstance(matrix, list | tuple) and matrix and all(isinstance(row, PackedRow) for row in matrix):
        return tuple(array_row(convert(floats(row))) for row in matrix)
    return None


def extremes(row: Sequence[Any]) -> tuple[Number, Number]:
    """The least and the greatest of a row of numbers, without making each one exact."""
    if isinstance(row, PackedRow):
        numbers = row.array
        return exact(numbers.min().item()), exact(numbers.max().item())
    numbers = stored(row)
    return exact(min(numbers)), exact(max(numbers))


def unpacked(value: Any) -> Any:
    """A matrix without its packed rows, for code outside qdsl. Anything else as it is."""
    if isinstance(value, dict) and any(isinstance(row, PackedMap) for row in value.values()):
        return {key: RealMap(zip(row, row.numbers[:].tolist(), strict=True)) for key, row in value.items()}
    if not (isinstance(value, list | tuple) and any(isinstance(row, PackedRow) for row in value)):
        return value
    if isinstance(value, tuple):
        return tuple(Reals(stored(row)) for row in value)
    seen: dict[Any, Any] = {}  # equal numbers become one object
    return [list(map(seen.setdefault, row, row)) for row in map(stored, value)]
