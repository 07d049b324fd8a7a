"""Libraries log damage and carry on. This keeps what they log, which Python would print in its own notation."""

import logging
import threading
from typing import Self


class Complaints(logging.Handler):
    """What one library logs on the calling thread."""

    _changing = threading.Lock()

    def __init__(self, library: str, level: int) -> None:
        super().__init__(level)
        self.logger = logging.getLogger(library)
        self.thread = threading.get_ident()
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self.thread:
            self.messages.append(plain_message(record))

    def __enter__(self) -> Self:
        with self._changing:
            self.logger.addHandler(self)
        return self

    def __exit__(self, *_: object) -> None:
        # removeHandler edits the list in place, and another thread that is walking it would skip its own handler.
        with self._changing:
            self.logger.handlers = [handler for handler in self.logger.handlers if handler is not self]


def plain_message(record: logging.LogRecord) -> str:
    """imagecodecs wraps a message, or its arguments, in one tuple too many."""
    message, arguments = record.msg, record.args
    if isinstance(message, tuple) and message:
        message, arguments = message[0], message[1:]
    while isinstance(arguments, tuple) and len(arguments) == 1 and isinstance(arguments[0], tuple):
        arguments = arguments[0]
    try:
        return str(message) % arguments if arguments else str(message)
    except (TypeError, ValueError):
        return str(message)
