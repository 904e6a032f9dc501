"""Dagster's SQLite event log, in the same files and with the same transactions, at less cost for each event."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS

_INDEX = "index"
# The index and the latest runs. Each run has a file of its own, and a build may hold thousands of runs.
_KEPT_OPEN = 8


class OpenEventLog(SqliteEventLogStorage):
    """Dagster makes an engine, compiles the statement and checkpoints the file for each event. This keeps them."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str, sqlalchemy.Engine] = {}
        self._engines_lock = threading.RLock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "OpenEventLog":
        return cls(inst_data=inst_data, **config_value)

    def run_connection(self, run_id: str | None = None) -> Any:
        return self._transaction(_INDEX if run_id is None else run_id)

    def index_connection(self) -> Any:
        return self._transaction(_INDEX)

    @contextmanager
    def _transaction(self, shard: str) -> Iterator[sqlalchemy.Connection]:
        with self._engines_lock:
            engine = self._engines.pop(shard) if shard in self._engines else self._open(shard)
            self._engines[shard] = engine  # now the last to be closed
            if len(self._engines) > _KEPT_OPEN:
                self._engines.pop(next(iter(self._engines))).dispose()
            with engine.begin() as connection:
                yield connection

    def _open(self, shard: str) -> sqlalchemy.Engine:
        with super().run_connection(shard):
            pass  # Dagster's own first connection creates the tables.
        arguments = {"timeout": SQLITE_BUSY_TIMEOUT_SECONDS}
        engine = sqlalchemy.create_engine(self.conn_string_for_shard(shard), connect_args=arguments)
        # The write-ahead log is synced when it is closed, not for each event. A killed process loses nothing, and
        # a power cut at most the last events of the build that it breaks off, which the next build makes good.
        sqlalchemy.event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous = NORMAL"))
        return engine

    def dispose(self) -> None:
        while self._engines:
            self._engines.popitem()[1].dispose()
        super().dispose()
