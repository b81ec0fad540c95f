"""LocalStack hands a mapping's batches to its function one by one. AWS overlaps them, up to MaximumConcurrency."""

import logging
from threading import Event, Thread

from localstack.runtime import hooks
from localstack.services.lambda_.event_source_mapping.esm_worker import EsmWorker
from localstack.services.lambda_.event_source_mapping.pollers.poller import EmptyPollResultsException, Poller

LOG = logging.getLogger(__name__)

IDLE_SECONDS = 1


@hooks.on_infra_start()  # type: ignore[untyped-decorator]
def overlap_sqs_batches() -> None:
    serial_loop = EsmWorker.poller_loop

    def overlapping_loop(worker: EsmWorker, *args: object, **kwargs: object) -> None:
        scaling = worker.esm_config.get("ScalingConfig") or {}
        extra_loops = (scaling.get("MaximumConcurrency") or 1) - 1
        # Not the worker's own event, which a restart clears: the loops of two starts would add up.
        stopped = Event()
        for _ in range(extra_loops):
            Thread(target=poll_until, args=(stopped, worker.poller), daemon=True).start()
        try:
            serial_loop(worker, *args, **kwargs)  # type: ignore[no-untyped-call]
        finally:
            stopped.set()

    EsmWorker.poller_loop = overlapping_loop  # type: ignore[assignment]


def poll_until(stopped: Event, poller: Poller) -> None:
    while not stopped.is_set():
        try:
            poller.poll_events()
        except EmptyPollResultsException:
            stopped.wait(IDLE_SECONDS)
        except Exception as error:
            LOG.warning("Polling %s failed: %s", poller.source_arn, error)
            stopped.wait(IDLE_SECONDS)
