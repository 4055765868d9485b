"""Exclusive sums of products for narrow functions, by Shannon expansion and heuristic minimisation."""

from functools import lru_cache
from itertools import combinations

# A cube says for each input which values it accepts. Each entry is then itself a one-input truth
# table, so the xor of two entries is an entry.
ZERO, ONE, EITHER = 1, 2, 3
Cube = tuple[int, ...]

MOST_CUBES_TO_RESHAPE = 64


@lru_cache(maxsize=4096)
def esop(table: int, width: int) -> tuple[Cube, ...]:
    """Cubes whose xor is the function. Bit r of `table` is its value on row r; input 0 is the row's lowest bit."""
    cubes: set[Cube] = set()
    for cube in _expand(table, width):
        _insert(cubes, cube)
    while len(cubes) <= MOST_CUBES_TO_RESHAPE and (better := _reshaped(cubes)) is not None:
        cubes = better
    return tuple(sorted(cubes))


def cost(cubes: tuple[Cube, ...] | set[Cube]) -> int:
    """The CX gates that the cubes take."""
    controls = (len(cube) - cube.count(EITHER) for cube in cubes)
    return sum((0, 1, 3)[count] if count < 3 else 6 * count - 12 for count in controls)


@lru_cache(maxsize=100_000)
def _expand(table: int, width: int) -> tuple[Cube, ...]:
    """Split on the last input. Any two of the cofactors and their xor give the function: take the cheapest."""
    if table in (0, (1 << 2**width) - 1):
        return ((EITHER,) * width,) if table else ()
    half = 2 ** (width - 1)
    low, high = table & (1 << half) - 1, table >> half
    expansions = ((low, EITHER), (low ^ high, ONE)), ((high, EITHER), (low ^ high, ZERO)), ((low, ZERO), (high, ONE))
    options = [
        tuple((*cube, entry) for part, entry in parts for cube in _expand(part, width - 1)) for parts in expansions
    ]
    return min(options, key=cost)


def _insert(cubes: set[Cube], cube: Cube) -> None:
    """Xor a cube in: an equal one cancels, and one that differs in a single input merges with it."""
    if cube in cubes:
        cubes.remove(cube)
        return
    for place, entry in enumerate(cube):
        for other in (ZERO, ONE, EITHER):
            if (neighbour := _with(cube, place, other)) in cubes:
                cubes.remove(neighbour)
                _insert(cubes, _with(cube, place, entry ^ other))
                return
    cubes.add(cube)


def _reshaped(cubes: set[Cube]) -> set[Cube] | None:
    """Two cubes that differ in two inputs can be rewritten in two ways. Find one that leads to a saving."""
    before = cost(cubes)
    for first, second in combinations(sorted(cubes), 2):
        places = [place for place in range(len(first)) if first[place] != second[place]]
        for one, other in (places, places[::-1]) if len(places) == 2 else ():
            trial = cubes - {first, second}
            _insert(trial, _with(first, one, first[one] ^ second[one]))
            _insert(trial, _with(second, other, first[other] ^ second[other]))
            if cost(trial) < before:
                return trial
    return None


def _with(cube: Cube, place: int, entry: int) -> Cube:
    return (*cube[:place], entry, *cube[place + 1 :])
