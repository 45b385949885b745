"""What a person starts: the command line, the launcher, soak tests and studies."""
