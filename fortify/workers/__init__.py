"""Running many tasks: in this process, over several processes, or on a Dask cluster.

with open_workers(jobs=2) as workers:
    for result in workers.map(function, tasks):
        ...
"""

from contextlib import AbstractContextManager, closing

from fortify.text.phrases import needs_extra
from fortify.workers.mapping import ClusterError, WorkerError, Workers

__all__ = ["ClusterError", "WorkerError", "Workers", "open_workers"]


def open_workers(jobs: int = 1, scheduler: str | None = None) -> AbstractContextManager[Workers]:
    """Open the cluster at the `scheduler` address, or else `jobs` processes; 1 is this process."""
    if scheduler is not None:
        try:
            from fortify.workers.cluster import Cluster
        except ImportError as error:
            raise ClusterError(
                f"Dask cannot be loaded ({error}). --scheduler {needs_extra('cluster')}"
            ) from error
        return closing(Cluster(scheduler))
    if jobs > 1:
        from fortify.workers.processes import Processes

        return closing(Processes(jobs))
    return closing(Workers())
