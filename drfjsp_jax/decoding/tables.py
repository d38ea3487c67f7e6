"""All that SSA4STR needs of a shop and of its settings."""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from drfjsp_jax.backend.arrays import Array, padded
from drfjsp_jax.decoding.appending import plan_tables
from drfjsp_jax.decoding.decoder import Tables
from drfjsp_jax.decoding.gaps import empty_bookings
from drfjsp_jax.decoding.packed import pack
from drfjsp_jax.decoding.placing_order import Similarities
from drfjsp_jax.decoding.scoring import Rule
from drfjsp_jax.decoding.timeline import Units
from drfjsp_jax.model.objectives import PAPERS_PAIR
from drfjsp_jax.model.timing import MOST_TICKS
from drfjsp_jax.packing.decoder_settings import LearnedTerms, exact_share, exact_terms, weight_steps
from drfjsp_jax.packing.packing import Packing
from drfjsp_jax.shop.instance import Instance


def need_matrix(instance: Instance) -> Array:
    """[operations, machines + fixtures]: which resources each operation can use."""
    machines = {name: bit for bit, name in enumerate(instance.machines)}
    fixtures = {name: bit for bit, name in enumerate(instance.copies, len(machines))}
    needs = np.zeros((len(instance.operations), len(machines) + len(fixtures)), bool)
    for row, operation in zip(needs, instance.operations, strict=True):
        for bits, names in zip((machines, fixtures), operation.eligible(), strict=True):
            row[[bits[name] for name in names]] = True
    return needs


def tables_of(
    packing: Packing,
    objectives: tuple[str, ...] = PAPERS_PAIR,
    threshold: float = 1.0,
    setup_weight: float = 0.75,
    terms: LearnedTerms | None = None,
) -> Tables:
    instance, shop, prices = packing.instance, packing.shop, None
    if terms is not None:
        exact = exact_terms(instance, terms)
        options = zip(shop.modes.operation.tolist(), shop.listed.tolist(), strict=True)
        listed = [exact.price(instance, instance.options[op][k]) for op, k in options]
        prices = padded(np.array(listed)) if any(listed) else None
    alike = Similarities.of(need_matrix(instance)).likeness(exact_share(threshold, "threshold"))
    tick = np.array(Fraction(instance.tick).as_integer_ratio(), float)
    reach = min(instance.reach / instance.tick, Decimal(MOST_TICKS))
    packed = pack(shop, objectives)
    return Tables(
        shop=packed,
        empty_bookings=empty_bookings(packed),
        plans=plan_tables(shop, objectives),
        rule=Rule(np.array(weight_steps(setup_weight), np.int32), alike, prices),
        units=Units(
            tick=tick,
            **{name: padded(values) for name, values in packing.indices().items()},
            by_listing=padded(np.lexsort((shop.listed, shop.modes.operation))),
            first_mode=shop.first_mode.astype(np.int32),
            mode_count=shop.mode_count.astype(np.int32),
            most_work=np.array(shop.most_work, np.float32),
            reach=np.array(int(reach), np.int32),
        ),
    )
