"""Single runs. Each is kept on disk, so a study continues and studies share them.

A run is known by the package's source too, since other code may find another front.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from drfjsp_jax.backend.cache import source_digest
from drfjsp_jax.formats.result_json import read_result, write_checked
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.results.result import Result
from drfjsp_jax.running.settings import Settings, unused_by
from drfjsp_jax.running.solve import solve
from drfjsp_jax.shop.errors import InputError
from drfjsp_jax.shop.fingerprint import fingerprint
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.schedule import Schedule
from drfjsp_jax.studies.design import Design


class Trial(NamedTuple):
    shop: str
    variant: str
    seed: int
    front: list[list[float]]
    evaluations: int
    knee: Schedule


@dataclass
class Laboratory:
    design: Design
    shops: Mapping[str, Instance]
    out: Path
    show: Callable[[float, str], None]
    made: int = 0
    reused: int = 0

    @property
    def folder(self) -> Path:
        return self.out / self.design.name

    @property
    def seeds(self) -> range:
        return range(self.design.plan.seeds)

    def trials(
        self,
        name: str,
        variants: Mapping[str, Mapping[str, Any]],
        seeds: Iterable[int],
        shop: Instance | None = None,
    ) -> list[Trial]:
        """Every variant of the search with every seed, on one shop or on a stand-in."""
        shop = shop or self.shops[name]
        trials: list[Trial] = []
        runs = [(variant, seed) for seed in seeds for variant in variants]
        for variant, seed in runs:
            share = (list(self.shops).index(name) + len(trials) / len(runs)) / len(self.shops)
            self.show(share, f"{self.design.name}: {name}, {variant}, seed {seed}")
            run = self._run(shop, {**self.design.search, **variants[variant], "seed": seed})
            trials.append(
                Trial(name, variant, seed, run.run["points"], run.run["evaluations"], run.front[0])
            )
        return trials

    def _run(self, shop: Instance, settings: dict[str, Any]) -> Result:
        """A run's file has its front's points, and the knee's schedule alone."""
        unused = unused_by(Settings(**settings))
        config = {key: value for key, value in settings.items() if key not in unused}
        config["objectives"] = PAPERS_PAIR
        identity = json.dumps([source_digest(), fingerprint(shop), config], sort_keys=True)
        path = self.out / "runs" / f"{hashlib.sha256(identity.encode()).hexdigest()[:20]}.json"
        with contextlib.suppress(InputError):  # missing or damaged: it is run again
            if {"points", "evaluations"} <= (kept := read_result(path)).run.keys():
                self.reused += 1
                return kept
        self.made += 1
        result = solve(shop, **config)
        points = [list(point) for point in result.points]
        kept = Result((result.pick(),), shop, run=result.run | {"points": points})
        write_checked(kept, path)
        return kept
