"""`tune`: the terms that `search.learning` finds, as a config with the shop's names."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from drfjsp_jax.backend.arrays import Array
from drfjsp_jax.backend.layout import select_backend
from drfjsp_jax.decoding.tables import tables_of
from drfjsp_jax.packing.decoder_settings import WEIGHT_STEPS, LearnedTerms, Tuned
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.replanning.remainder import plannable
from drfjsp_jax.results.fronts import pair_for
from drfjsp_jax.running.settings import Settings, checked
from drfjsp_jax.search.learning import Terms, learn
from drfjsp_jax.shop.errors import InputError, notify
from drfjsp_jax.shop.fingerprint import fingerprint
from drfjsp_jax.shop.instance import Instance, require_instance


def tune(
    instance: Instance,
    steps: int = 100,
    pairs: int = 64,
    seed: int = 0,
    threshold: float = 1.0,
    on_step: Callable[[], object] = lambda: None,
    *,
    objectives: Sequence[str] | str | None = None,
) -> Tuned:
    """Learn SSA4STR's choice rule for a shop, to give as ``rule`` to `Evaluator` or `solve`.

    Parameters
    ----------
    instance
        The shop. Any other refuses the rule.
    steps, pairs
        Each step decodes so many opposite pairs of perturbed rules.
    seed
        It makes the training repeatable.
    threshold
        The similarity threshold to train with.
    on_step
        Called after each step.
    objectives
        Two built-in ones. The default is the pair that `solve` would take.
    """
    require_instance(instance)
    instance = plannable(instance)
    given = {"generations": steps, "population": pairs, "seed": seed, "threshold": threshold}
    try:
        chosen = checked(Settings, given | {"objectives": objectives}, "tune").objectives
    except InputError as error:
        words = str(error).replace("generations", "steps").replace("population", "pairs")
        raise InputError(*words.splitlines()) from None
    if len(names := chosen or pair_for(instance)) != 2:
        raise InputError(f"objectives: a rule is trained on two, not {len(names)}")
    tables = tables_of(Packing(instance), names, threshold=threshold)
    exact, ratios = learn(
        select_backend(), tables, len(instance.fixtures), steps, pairs, seed, on_step
    )
    terms = Terms(*(np.asarray(term) / WEIGHT_STEPS for term in exact))

    def prices(names: Iterable[str], values: Array) -> dict[str, float]:
        return {
            n: float(f"{v * float(instance.tick):.9g}") for n, v in zip(names, values, strict=False)
        }

    learned = LearnedTerms(
        shop=fingerprint(instance),
        shop_name=instance.name,
        time_weight=float(terms.time_weight),
        machine_prices=prices(instance.machines, terms.machine_prices),
        fixture_prices=prices(instance.copies, terms.fixture_prices),
    )
    config: dict[str, Any] = {
        "algorithm": "nsga2",
        "threshold": threshold,
        "setup_weight": float(terms.weight),
    }
    config |= {"objectives": list(chosen)} if chosen else {}
    config["rule"] = learned.model_dump()
    tuned = Tuned(config, 2 * pairs * (steps + 2), dict(zip(names, ratios, strict=True)))
    if tuned.is_default:
        notify("training found no better rule, so this one is the default rule")
    return tuned
