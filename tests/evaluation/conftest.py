import pytest

from eegbook import evaluation


@pytest.fixture
def epochs(monkeypatch):
    """The epochs that are started. Setting `stop` interrupts that one, once."""

    class Log(list):
        stop = None

    log, schedule = Log(), evaluation.Recipe.schedule

    def noting(recipe, optimizer, epoch):
        if epoch == log.stop:
            log.stop = None
            raise KeyboardInterrupt
        log.append(epoch)
        schedule(recipe, optimizer, epoch)

    monkeypatch.setattr(evaluation.Recipe, "schedule", noting)
    return log
