"""The SQLite file in which every finished trial is kept. docs/files.md describes its tables."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from djsp_tuning.engine.trials import OK, Result, Trial
from djsp_tuning.errors import InputError, RunError

STORE_FORMAT = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE study (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE trials (
    phase TEXT NOT NULL, key TEXT NOT NULL,
    parameters TEXT NOT NULL, instance TEXT, factories INTEGER,
    replication INTEGER NOT NULL, seed INTEGER NOT NULL,
    status TEXT NOT NULL, cost REAL, seconds REAL NOT NULL, stop_reason TEXT NOT NULL,
    command TEXT NOT NULL, output TEXT NOT NULL, solution BLOB,
    PRIMARY KEY (phase, key)
) WITHOUT ROWID;
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""


class Store:
    """One writer, which the folder's lock ensures. Others may read while it runs."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._translated_errors():
            self._db = sqlite3.connect(path, isolation_level=None, timeout=30)
        try:
            with self._translated_errors():
                self._prepare()
        except BaseException:
            self._db.close()
            raise

    def _prepare(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > STORE_FORMAT:
            raise InputError(
                f"{self._path} has format {version}, from a newer release; this one reads format "
                f"{STORE_FORMAT}. Upgrade djsp-tuning, or choose another --out."
            )
        # With a write-ahead log, a commit outlives the process without waiting for the disk.
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        if version == 0:
            self._db.executescript(_SCHEMA)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorname.startswith(
                ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR")
            ):
                raise InputError(
                    f"{self._path} is damaged or is not a trial store ({error}). Restore it, or "
                    "start again with --fresh, which keeps a backup."
                ) from None
            raise RunError(
                f"{self._path} cannot be written: {error}. Trials stored so far are safe. "
                "Free some disk space, then run the same command again."
            ) from None

    def identity(self) -> dict[str, Any]:
        """What the stored results depend on; empty if there is no result to protect."""
        with self._translated_errors():
            query = "SELECT * FROM study WHERE EXISTS (SELECT 1 FROM trials WHERE status = ?)"
            return {key: json.loads(value) for key, value in self._db.execute(query, [OK])}

    def reset(self, identity: dict[str, Any]) -> None:
        entries = [(key, json.dumps(value)) for key, value in identity.items()]
        with self._translated_errors(), self._db:
            self._db.execute("BEGIN")
            self._db.execute("DELETE FROM trials")
            self._db.execute("DELETE FROM study")
            self._db.executemany("INSERT INTO study VALUES (?, ?)", entries)

    def results(self, phase: str) -> dict[str, Result]:
        """By key, without their solutions."""
        query = f"SELECT key, {', '.join(Result._fields[:-1])} FROM trials WHERE phase = ?"
        with self._translated_errors():
            return {key: Result(*rest) for key, *rest in self._db.execute(query, [phase])}

    def solution(self, phase: str, key: str) -> bytes:
        query = "SELECT solution FROM trials WHERE phase = ? AND key = ?"
        with self._translated_errors():
            return self._db.execute(query, [phase, key]).fetchone()[0]

    def commit(self, phase: str, trial: Trial, result: Result) -> None:
        case = trial.case
        asked = (json.dumps(trial.parameters), case.name, case.factories, trial.replication)
        values = (phase, trial.key, *asked, trial.seed, *result)
        with self._translated_errors():
            self._db.execute(f"REPLACE INTO trials VALUES ({', '.join('?' * len(values))})", values)

    def close(self) -> None:
        self._db.close()
