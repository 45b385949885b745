"""The services by name. This file imports nothing, so that `--help` is quick."""

SERVICES = ("clock", "participants", "metering", "day-ahead", "balancing", "settlement", "recorder")
# Addresses can hold a password, so they reach child processes here and not in a flag.
REDIS_VARIABLE = "GATECLOCK_REDIS"
