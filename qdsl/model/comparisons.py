"""Comparisons and `in`, between values of any kinds: data, decisions, and tuples of both."""

import math
import operator
import re
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from typing import Any

from qdsl._support.errors import QdslError
from qdsl.model.conversion import CLOSED
from qdsl.model.formula import RELATIONS, Compare, Formula, Logic, Overlap, connect, negate
from qdsl.model.indexing import Indexable, is_choice, look_up
from qdsl.model.keys import NumberKey, as_key, find, numeric, same
from qdsl.model.operators import Algebra
from qdsl.model.polynomial import Poly
from qdsl.model.selection import Selection, compared
from qdsl.model.values import describe, is_mapping, is_member, is_number, items, typed

_RELATIONS = {**RELATIONS, ">=": operator.ge, ">": operator.gt}
_DECISIONS = (Poly, Compare, Logic)
_PLAIN = (int, str)
# These change the time of grounding and its count of work, never a result. How they were chosen was not recorded.
_SHORTEST_COUNTED_LIST = 64
_WORK_PER_ENTRY = 4
_FEWEST_KEPT_LISTS = 8
_MOST_KEPT_ENTRIES = 50_000
_LOOKS_NUMERIC = re.compile(r"\s*[+-]?[0-9]{1,300}(\.[0-9]{0,300})?([eE][+-]?[0-9]{1,2})?\s*")


@dataclass
class Sightings:
    """What one operator in a model's text has been given, over all the iterations of its loops."""

    alike: bool = False  # some pair could have matched
    unlike: tuple[Any, Any] | None = None
    near_miss: tuple[Any, Any] | None = None  # such as "07" and 7
    misordered: tuple[str, str] | None = None  # such as "10" before "9"

    @property
    def doubtful(self) -> tuple[Any, Any] | None:
        return self.near_miss or (None if self.alike else self.unlike)

    def note(self, left: Any, right: Any) -> None:
        if alike(left, right):
            self.alike = True
            return
        self.unlike = self.unlike or (left, right)
        if not self.near_miss and is_member(left) and is_member(right) and _loosely(left) == _loosely(right):
            self.near_miss = left, right

    def note_order(self, left: str, right: str) -> None:
        first, second = sorted((left, right))
        if is_number(low := _read_loosely(first)) and is_number(high := _read_loosely(second)) and low > high:
            self.misordered = self.misordered or (first, second)


class _Listing:
    """A list or a mapping made quick to search, since a filter such as `(i, j) in edges` asks again and again."""

    def __init__(self, source: Any) -> None:
        self.source = source  # holding it keeps its id taken
        self.entries = items(source)
        self.data: dict[Any, list[Any]] = {}
        self.others: list[Any] = []
        for entry in self.entries:
            (self.data.setdefault(_loosely(entry), []) if is_member(entry) else self.others).append(entry)

    @cached_property
    def examples(self) -> list[Any]:
        """One entry of each kind."""
        return list({_kind(entry): entry for entry in reversed(list(self.entries))}.values())


class Comparer:
    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._listings: OrderedDict[int, _Listing] = OrderedDict()
        self._kept_entries = 0

    def compare(self, op: str, seen: Sightings, left: Any, right: Any) -> Formula:
        if type(left) is Selection or type(right) is Selection:
            return compared(self.algebra, partial(self.compare, op, seen), left, right)
        if op == "member":
            return self._contains(seen, left, right)
        if op == "not_member":
            return negate(self._contains(seen, left, right))
        if type(left) is type(right) and type(left) in _PLAIN:
            seen.alike = True
            if type(left) is str and op not in ("==", "!="):
                seen.note_order(left, right)
            return _RELATIONS[op](left, right)
        if isinstance(left, _DECISIONS) or isinstance(right, _DECISIONS):
            seen.alike = True
            return self._relate(op, left, right)
        if (left is CLOSED or right is CLOSED) and all(side is CLOSED or is_number(side) for side in (left, right)):
            seen.alike = True
            return _RELATIONS[op](*(math.inf if side is CLOSED else side for side in (left, right)))
        if op in ("==", "!=") and is_choice(left) and is_choice(right):
            seen.alike = True
            return self._same_choice(left, right, op == "==")
        if op not in ("==", "!="):
            return _RELATIONS[op](_order(left, right), 0)
        equal = self._equal(left, right)
        if isinstance(left, tuple) and isinstance(right, tuple) and len(left) != len(right):
            seen.alike = True
        else:
            seen.note(left, right)
        return equal if op == "==" else negate(equal)

    def _relate(self, op: str, left: Any, right: Any) -> Formula:
        if not all(isinstance(side, _DECISIONS) or is_number(numeric(side)) for side in (left, right)):
            raise _incomparable(left, right)
        return self.algebra.relate(op, left, right)

    def _equal(self, left: Any, right: Any) -> Formula:
        if isinstance(left, _DECISIONS) or isinstance(right, _DECISIONS):
            return self._relate("==", left, right)
        if is_choice(left) and is_choice(right):
            return self._same_choice(left, right, True)
        if type(left) is Selection or type(right) is Selection:
            return compared(self.algebra, self._equal, left, right)
        if isinstance(left, tuple) and isinstance(right, tuple):
            if len(left) != len(right):
                return False
            self.algebra.spend(len(left))
            return connect("and", map(self._equal, left, right))
        if is_mapping(left) and is_mapping(right):
            return len(left) == len(right) and connect("and", self._equal_entries(left, right))
        if not all(is_member(side) or is_mapping(side) for side in (left, right)):
            raise _incomparable(left, right)
        return same(left, right)

    def _same_choice(self, left: Indexable, right: Indexable, wanted: bool) -> Formula:
        if left is right:
            return wanted
        ours, theirs = left.atoms_by_member(), right.atoms_by_member()
        self.algebra.spend(_WORK_PER_ENTRY * len(ours))
        matches = ((atom, find(theirs, member)) for member, atom in ours.items())
        overlap = Poly({tuple(sorted((atom, theirs[match]))): 1 for atom, match in matches if match is not None})
        return Overlap(overlap, "!=" if wanted else "==") if overlap else not wanted

    def _equal_entries(self, left: Any, right: Any) -> Iterator[Formula]:
        self.algebra.spend(len(left))
        matched = set()
        for key in items(left):
            match = find(right, key)
            yield match is not None and match not in matched and self._equal(left[key], right[match])
            matched.add(match)

    def _contains(self, seen: Sightings, wanted: Any, source: Any) -> Formula:
        if type(wanted) in _PLAIN and type(source) is tuple and 0 < len(source) < _SHORTEST_COUNTED_LIST:
            if (found := wanted in source) or set(map(type, source)) == {type(wanted)}:
                seen.alike = True
                return found
        elif is_mapping(source) and is_member(wanted) and wanted in source:
            seen.alike = True
            return True
        if isinstance(wanted, Indexable) and not (isinstance(source, tuple) and all(map(is_choice, source))):
            repair = f"write any({wanted.written('s')} for s in S)" if wanted.is_member_valued else wanted.as_number()
            raise QdslError(f"`in` cannot look for {describe(wanted)}", repair)
        if isinstance(source, Indexable):
            raise QdslError(f"`in` cannot search {describe(source)}", _search_repair(wanted, source))
        listing = self._listing(source)
        if not seen.alike:
            for example in listing.examples:
                seen.note(wanted, example)
        if not is_member(wanted):
            return self._among(wanted, listing.entries)
        close = listing.data.get(_loosely(wanted), ())
        if any(same(wanted, entry) for entry in close):
            return True
        for entry in close:
            seen.note(wanted, entry)
        return self._among(wanted, listing.others) if listing.others else False

    def _among(self, wanted: Any, entries: Sequence[Any]) -> Formula:
        self.algebra.spend(len(entries))
        if isinstance(wanted, Poly) and self.algebra.quantities.is_whole(wanted) and (ends := _range_ends(entries)):
            return connect("and", map(self.algebra.relate, (">=", "<="), (wanted, wanted), ends))
        return connect("or", (self._equal(wanted, entry) for entry in entries))

    def _listing(self, source: Any) -> _Listing:
        listing = self._listings.get(id(source))
        if listing is None:
            listing = self._listings[id(source)] = _Listing(source)
            if len(source) >= _SHORTEST_COUNTED_LIST:
                self.algebra.spend(_WORK_PER_ENTRY * len(source))
            self._kept_entries += len(source) + 1
            while self._kept_entries > _MOST_KEPT_ENTRIES and len(self._listings) > _FEWEST_KEPT_LISTS:
                self._kept_entries -= len(self._listings.popitem(last=False)[1].source) + 1
        else:
            self._listings.move_to_end(id(source))
        return listing


def _range_ends(entries: Iterable[Any]) -> tuple[int, int] | None:
    """Two bounds say `k in 0..999` more cheaply than a thousand equations."""
    numbers = list(map(numeric, entries))
    if len(numbers) > 2 and all(type(number) is int for number in numbers):
        low, high = min(numbers), max(numbers)
        if len(set(numbers)) == high - low + 1 > 2:
            return low, high
    return None


def _order(left: Any, right: Any) -> int:
    """Negative where `left` comes first, 0 where neither does."""
    if isinstance(left, str) and isinstance(right, str):
        if NumberKey in (type(left), type(right)):
            first, second = as_key(left), as_key(right)
            if type(first) is type(second) and first.number != second.number:
                return -1 if first.number < second.number else 1
        return (left > right) - (left < right)
    if is_number(first := numeric(left)) and is_number(second := numeric(right)):
        return int(first > second) - int(first < second)
    if isinstance(left, tuple) and isinstance(right, tuple):
        if is_member(left) and is_member(right):
            return next(filter(None, map(_order, left, right)), len(left) - len(right))
        raise QdslError("only lists of data can be put in order", "compare their entries one by one")
    raise _incomparable(left, right)


def _search_repair(wanted: Any, source: Indexable) -> str:
    innermost = source
    while not innermost.is_member_valued and innermost.axes[0]:
        if not isinstance(entry := look_up(innermost, (next(iter(innermost.axes[0])),), source.name), Indexable):
            break
        innermost = entry
    if not innermost.is_member_valued:
        return "list its entries, as in [{} {}]".format(*source.loops())
    member = typed(wanted) if is_member(wanted) and find(innermost.axes[0], wanted) is not None else "s"
    if source is innermost:
        return f"test a member with {source.written(member)}"
    entry, clauses = replace(source, axes=source.axes[:1], later_axes=source.depth - 2).loops()
    return f"test a member with any({entry[:-1]}, {member}] {clauses})"


def _variable_repair(variable: Indexable, other: Any) -> str:
    if not variable.is_member_valued:
        return f"give the variable its indices, as in {variable.loops()[0]}, and compare entry by entry"
    if is_member(other):
        member = typed(other) if find(variable.axes[0], other) is not None else "s"
        return f"test a member with {variable.written(member)}, or several with any({variable.written('s')} for s in S)"
    return variable.as_number()


def _incomparable(left: Any, right: Any) -> QdslError:
    if isinstance(left, Indexable) or isinstance(right, Indexable):
        repair = _variable_repair(left, right) if isinstance(left, Indexable) else _variable_repair(right, left)
    elif isinstance(left, tuple) or isinstance(right, tuple):
        repair = "take one entry of the list, or its sum(...), or search it with `in`"
    else:
        repair = "compare numbers with numbers, and texts with texts"
    return QdslError(f"cannot compare {describe(left)} with {describe(right)}", repair)


def _kind(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_kind, value))
    if isinstance(value, str):
        return "key" if type(value) is NumberKey else "text"
    return "mapping" if is_mapping(value) else "number"


def alike(left: Any, right: Any) -> bool:
    """Whether values of these two kinds can ever be equal."""
    if isinstance(left, tuple) or isinstance(right, tuple):
        both = isinstance(left, tuple) and isinstance(right, tuple)
        return both and len(left) == len(right) and all(map(alike, left, right))
    kinds = {_kind(left), _kind(right)}
    return len(kinds) == 1 or ("key" in kinds and "mapping" not in kinds)


def _loosely(member: Any) -> Any:
    """The member with each text that looks like a number read as one. Members that match agree in this."""
    if isinstance(member, tuple):
        return tuple([part if type(part) is int else _loosely(part) for part in member])
    return _read_loosely(member) if isinstance(member, str) else member


@lru_cache(maxsize=1 << 16)
def _read_loosely(text: str) -> Any:
    if not _LOOKS_NUMERIC.fullmatch(text):
        return text
    number = Fraction(Decimal(text.strip()))
    return number.numerator if number.denominator == 1 else number
