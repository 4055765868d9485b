"""Running the analysis in another process, which can be stopped if it takes too long."""

import asyncio
import multiprocessing
import signal
from multiprocessing.pool import Pool
from typing import Any

from qdsl.editor.analysis import TOO_LARGE, Analysis, analyse, refusal

MOST_SECONDS = 10


class Checker:
    """Checks one text at a time."""

    def __init__(self) -> None:
        self._pool: Pool | None = None

    async def check(self, text: str, seconds: float = MOST_SECONDS) -> Analysis:
        loop = asyncio.get_running_loop()
        outcomes: asyncio.Queue[Any] = asyncio.Queue()

        def deliver(outcome: Any) -> None:
            if not loop.is_closed():
                loop.call_soon_threadsafe(outcomes.put_nowait, outcome)

        if self._pool is None:
            self._pool = multiprocessing.get_context("spawn").Pool(1, signal.signal, (signal.SIGINT, signal.SIG_IGN))
        self._pool.apply_async(analyse, (text,), callback=deliver, error_callback=deliver)
        try:
            outcome = await asyncio.wait_for(outcomes.get(), seconds)
        except TimeoutError:
            self.close()
            return Analysis([refusal(f"it takes over {seconds:g} seconds")], unplanned=TOO_LARGE)
        if isinstance(outcome, BaseException):
            return Analysis([refusal(f"the checker failed with {outcome!r}")], unplanned="the checker failed")
        return outcome

    def close(self) -> None:
        if self._pool:
            self._pool.terminate()
            self._pool = None
