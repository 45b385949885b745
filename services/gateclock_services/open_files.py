"""A process may have only 1,024 files open by default, and each connection is one."""

import resource
from contextlib import suppress

# The second is the most that macOS gives.
_WANTED = (2**16, 10_240)


def raise_open_files() -> None:
    """As far as this user may."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for wanted in _WANTED:
        with suppress(ValueError, OSError):
            most = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
            return
