"""The run folder: what it holds, and how it is written, read and checked."""
