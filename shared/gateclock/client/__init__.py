"""The participant's client, with the same calls over HTTP and over Redis."""
