"""The control room on a finished run. A private server stands in for the run's own, which is gone.

Nothing is written to the run folder.
"""

import sys
import time
from contextlib import closing, suppress
from functools import partial

from gateclock.bus import lifecycle
from gateclock.bus.embedded import server_command, server_url
from gateclock.bus.run import Bus
from gateclock.domain.errors import InputError
from gateclock.runs.folder import RunFolder
from gateclock.runs.restore import RestoredDay
from gateclock_tools.launcher.play import LOOK_EVERY_S, Stopped, sign_ins, stop_signals
from gateclock_tools.launcher.servers import SERVER
from gateclock_tools.launcher.stack import Options, Stack, put_on_server, scratch_folder
from gateclock_tools.launcher.supervisor import Supervisor


def show(folder: RunFolder, options: Options) -> None:
    """Serve the control room on a finished run until Ctrl-C."""
    if not folder.complete:
        raise InputError(f"{folder.path}: the run has not finished; `gateclock resume` finishes it")
    gates = folder.read("gates", ["accepted", "refused"])
    bids = {name: sum(gates[name].to_pylist()) for name in gates.column_names}
    outages = [
        outage for day in folder.days for outage in RestoredDay(folder, day).incidents().outages
    ]
    scratch = scratch_folder()
    with (
        stop_signals() as check,
        closing(Supervisor(scratch / "logs", scratch)) as supervisor,
        closing(Bus(server_url(scratch), folder.id)) as bus,
        suppress(Stopped),
    ):
        stack = Stack(folder, bus, supervisor, options, scratch)
        supervisor.start(SERVER, server_command(scratch / SERVER, scratch))
        place = str(folder.path.resolve())
        create = partial(lifecycle.create_finished, bus, folder.scenario, place, bids, outages)
        put_on_server(stack, create)
        stack.start_services()
        print(*sign_ins(stack), "Ctrl-C ends it.", sep="\n", file=sys.stderr, flush=True)
        while True:
            check()
            time.sleep(LOOK_EVERY_S)
            for death in supervisor.restart_dead():
                print(death, file=sys.stderr)
