"""What core code tells the user."""

from contextlib import contextmanager

from maglens.core import progress


class Messages(progress.Listener):
    def __init__(self):
        self.infos = self.warnings = ""

    def info(self, text):
        self.infos += text + "\n"

    def warn(self, text):
        self.warnings += text + "\n"


@contextmanager
def heard():
    messages = Messages()
    with progress.listening(messages):
        yield messages


class CancelsHalfWay(progress.Listener):
    done = 0

    def progress(self, fraction):
        self.done = fraction

    def cancelled(self):
        return self.done > 0.5
