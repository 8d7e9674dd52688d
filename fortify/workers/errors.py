"""What can go wrong between a task and its result."""

from fortify.model.errors import LimitError


class WorkerError(LimitError):
    """One task gave no result: its workers died, or it was interrupted."""


class ClusterError(Exception):
    """The cluster cannot be used. The message says why, and what to do."""
