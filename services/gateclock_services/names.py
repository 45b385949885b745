"""The services by name. This file imports nothing, so that `--help` is quick."""

WORKERS = ("day-ahead", "balancing", "markets", "settlement")
SERVICES = ("clock", "participants", "metering", *WORKERS, "recorder", "web")
# Addresses can hold a password, so they reach child processes here and not in a flag.
REDIS_VARIABLE = "GATECLOCK_REDIS"
# The descriptor of the socket on which the launcher listens for the web service.
LISTENER_VARIABLE = "GATECLOCK_LISTENER"
# The `WebSettings` that a launcher hands to the web service.
WEB_VARIABLE = "GATECLOCK_WEB"
# A file whose time a service renews with each heartbeat, for a container's health check.
HEALTH_VARIABLE = "GATECLOCK_HEALTH_FILE"
# The exit code with which a service asks its launcher to start it afresh.
START_AFRESH = 75


def module_of(service: str) -> str:
    return f"{__package__}.{'worker' if service in WORKERS else service}"
