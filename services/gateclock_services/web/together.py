"""Lets all requests that are waiting share one call to Redis."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A call has the oldest request's items, and at most this many more. So large requests take turns,
# and a small one never waits behind more than one of them.
_MOST_MORE = 500


class _Request(NamedTuple, Generic[Item, Result]):
    items: Sequence[Item]
    answer: "asyncio.Future[Sequence[Result]]"


class Together(Generic[Item, Result]):
    """`work` gives a result for each item. It has a thread of its own, so no page holds it up.

    A request that finds nothing under way starts at once. Those that come meanwhile go next.
    """

    def __init__(self, work: Callable[[list[Item]], Sequence[Result]]) -> None:
        self._work, self._thread = work, ThreadPoolExecutor(1)
        self._waiting: list[_Request[Item, Result]] = []
        self._serving: asyncio.Task[None] | None = None

    async def __call__(self, items: Sequence[Item]) -> Sequence[Result]:
        request = _Request[Item, Result](items, asyncio.get_running_loop().create_future())
        self._waiting.append(request)
        if not self._serving:
            self._serving = asyncio.create_task(self._serve())
        return await request.answer

    async def _serve(self) -> None:
        while requests := self._next():
            items = [item for request in requests for item in request.items]
            try:
                loop = asyncio.get_running_loop()
                results = iter(await loop.run_in_executor(self._thread, self._work, items))
            except Exception as error:
                for request in requests:
                    if not request.answer.done():
                        request.answer.set_exception(error)
                continue
            for request in requests:
                own = [next(results) for _ in request.items]
                if not request.answer.done():
                    request.answer.set_result(own)
        self._serving = None

    def _next(self) -> list[_Request[Item, Result]]:
        taken, left, room = self._waiting[:1], [], _MOST_MORE
        for request in self._waiting[1:]:
            if len(request.items) <= room:
                taken.append(request)
                room -= len(request.items)
            else:
                left.append(request)
        self._waiting = left
        return taken
