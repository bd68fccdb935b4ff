"""Child processes that do not outlive their parent, even if it is killed."""

import os
import threading
import time
from contextlib import suppress

import psutil


def end_with(parent: int) -> None:
    """End this process, and all that it has started, as soon as the process ``parent`` ends."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
