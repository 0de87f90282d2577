"""The records in which the first release's workflow declared its jobs. Today's rules need neither."""

from dataclasses import dataclass

from chirptrack.study.jobs import Params, Sharding


@dataclass(frozen=True)
class TableRule:
    """One job that makes a table from settings and other tables. `runtime` is in minutes."""

    name: str
    params: Params
    inputs: dict[str, str | list[str]]
    mem_mb: int
    runtime: int
    local: bool


@dataclass(frozen=True)
class Campaign:
    """Seeded trials, shared out among as many jobs as `shard_seconds` in the config asks for."""

    name: str
    params: Params
    trials: int
    seconds_per_trial: float
    mem_mb: int
    shard_seconds: float

    @property
    def _sharding(self) -> Sharding:
        return Sharding(self.shard_seconds, self.trials, self.seconds_per_trial, self.mem_mb)

    @property
    def shards(self) -> int:
        """The number of jobs."""
        return self._sharding.shards

    @property
    def runtime(self) -> int:
        """The minutes that each job asks for."""
        return self._sharding.runtime
