"""Stands in for people in the control room: each asks for what an open page asks for."""

import sys
import time
from contextlib import suppress
from threading import Thread

import httpx

_POLL_S = 0.7


def _view(address: str, number: int) -> None:
    with httpx.Client(base_url=address, timeout=5) as http:
        shown = None
        while True:
            with suppress(httpx.HTTPError):
                state = http.get("/room/state").raise_for_status().json()
                if number % 4 == 3:
                    http.get("/room/system")
                    http.get("/room/timing")
                elif state["heads"] != shown:
                    shown = state["heads"]
                    http.get("/room/market", params={"day": state["today"]})
            time.sleep(_POLL_S)


if __name__ == "__main__":
    count = int(sys.argv[2])
    for viewer_number in range(count):
        (viewer := Thread(target=_view, args=(sys.argv[1], viewer_number))).start()
        time.sleep(_POLL_S / count)
    viewer.join()
