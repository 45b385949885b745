"""Debian's Chromium, driven by Playwright."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from stack import lacking

_PATIENCE_MS = 60_000
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def browser():
    """Gives a function that opens a page, and the list of the errors in all pages' consoles."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        lacking("Chromium is not installed")
    expect.set_options(timeout=_PATIENCE_MS)
    errors = []
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=_QUIET) as launched,
    ):

        def open_page(address, width=1400, **options):
            page = launched.new_page(viewport={"width": width, "height": 900}, **options)
            page.set_default_timeout(_PATIENCE_MS)
            page.on(
                "console", lambda message: message.type == "error" and errors.append(message.text)
            )
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.goto(address)
            return page

        yield open_page, errors
