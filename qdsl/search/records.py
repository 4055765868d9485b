"""Records for compiled code, declared as typed classes."""

from typing import Annotated, ClassVar, get_type_hints

import numpy as np

Index = Annotated[int, np.int32]


class Record:
    """Arrays of a subclass's `dtype` have its fields, in their order. It is never instantiated."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints.items()]
        cls.dtype = np.dtype(fields, align=True)
