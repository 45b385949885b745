"""Load and soak tests of the real stack: senders, faults, measurements and the audit."""
