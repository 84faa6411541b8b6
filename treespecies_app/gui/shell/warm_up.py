"""Compiles the kernels while the user is still choosing files."""

import logging
import threading

from treespecies_app.core.errors import Cancelled
from treespecies_app.core.progress import Progress

log = logging.getLogger(__name__)


class WarmUp(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="warm-up")
        self._progress = Progress()

    def run(self) -> None:
        try:
            from treespecies_app.workflow.warm_up import warm_up

            warm_up(self._progress)
            log.info("The kernels are ready")
        except Cancelled:
            pass
        except Exception:
            # The first run will compile what is missing, or meet the fault and report it.
            log.exception("The kernels could not be prepared")

    def stop(self) -> None:
        self._progress.cancel()
        if self.is_alive():
            self.join()
