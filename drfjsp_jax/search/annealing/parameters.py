"""Every tuning value of the default search, with what it trades.

They were chosen on the benchmark shops. Times are multiples of a shop's own, so its unit does
not matter. `benchmarks.ablation` changes one at a time.
"""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from drfjsp_jax.heuristics.parameters import Construction, Tuning

Share = Annotated[float, Field(ge=0, le=1)]
Factor = Annotated[float, Field(ge=1)]
Range = tuple[PositiveFloat, PositiveFloat]  # geometric, from the first to the second
Frequencies = Annotated[tuple[NonNegativeInt, ...], Field(min_length=7, max_length=7)]
Part = tuple[Share, Share]  # of a range


class Cooling(Tuning):
    """A cooling schedule and cost weights, for one kind of shop."""

    # Temperatures in a typical move's cost. Hotter leaves deeper local optima, and settles later.
    temperature: Range
    offspring_temperature: Range
    # How far below the makespan a path starts to cost, in mean durations. A wider band guides more
    # moves, and says less of the makespan itself.
    band: Range = (1.15, 0.8)
    # The first objective's weights, as multiples of the ratio of a move's effects on the two.
    # A wider range covers more of the front, and each part less well.
    weights: Range = (1, 1)
    # The price of processing time, as a share of the makespan's. A higher one evens the load, and
    # leaves fewer modes worth taking.
    work_prices: Range = (0.02, 0.02)
    # The share of parents that lie beside a gap in the front, and are not the best for a weight.
    aiming: Share = 0


class Sweeps(Tuning):
    # The proposals in a step, without and with setups. More find a better move, and take longer.
    proposals: tuple[Annotated[int, Field(ge=1, le=16)], Annotated[int, Field(ge=1, le=16)]] = 4, 8
    # The share of steps far from the critical paths that make proposals too.
    off_critical: Share = 1 / 16
    # Without setups, two proposals go to the upcoming operation, and not to a random job.
    aiming: bool = True
    # The share of proposals without setups that try a quick mode, and not a random one.
    favouring: Share = 0.75
    # A mode that takes a mean duration longer is e to this power less favoured.
    haste: NonNegativeFloat = 3
    # The share of proposals that try the fixture beside the machine's cursor, so that mounts grow.
    joining: Share = 0.6


class Shifts(Tuning):
    # How often each of `shifts.moves.MOVES` is proposed, without and with a choice of modes.
    rigid: Frequencies = (1, 1, 0, 0, 0, 0, 0)
    flexible: Frequencies = (3, 2, 2, 3, 3, 1, 2)
    # The share of moves that take the rest of a mount along. They go further, and pass less often.
    whole_mounts: Share = 0
    # The share of moves whose dragged operations keep their order on all resources.
    keeping_order: Share = 0.4
    # The share of swaps in which nothing waits that are tried all the same.
    idle_swaps: Share = 0.1
    # How many temperatures a proposal may yet win back before its timing is abandoned. A lower
    # value saves time, and rejects some good moves.
    early_rejection: NonNegativeFloat = 8
    # How often the cursor stops in one pass of a long plan. More stops try more places, and fewer
    # bring it back to each part of the plan sooner.
    stops: PositiveInt = 256
    # The share of stops at a critical operation, and the share of the others that may be at any
    # operation and not only at one with a fixture to load. At most `skips` are passed to find one.
    aiming: Share = 0
    plain: Share = 1
    skips: NonNegativeInt = 12


class Factories(Tuning):
    """Tardiness against setup time, in a shop that is too large to anneal along its whole front."""

    operations_from: PositiveInt = 400
    # A resource that works for at most this share of its time is left out of the relaxation.
    light_load: Share = 0.7
    shifts: Shifts = Shifts(
        flexible=(2, 2, 5, 4, 4, 0, 10),
        whole_mounts=0.4,
        keeping_order=0,
        early_rejection=4,
        stops=96,
        aiming=0.5,
        plain=0.15,
    )
    # Temperatures are in mean setups, and weights are of a job of the mean weight.
    cooling: Cooling = Cooling(
        temperature=(3.0, 0.17), offspring_temperature=(0.4, 0.08), weights=(0.002, 2)
    )
    # The part of a mean duration by which a move makes one job later, for the temperature.
    job_delay: PositiveFloat = 0.25
    # The weights at which chains cool, for a planner looks where tardiness is low. Offspring
    # then fill in the whole front.
    weights_in_cooling: Part = (0.57, 0.7)
    weights_in_breeding: Part = (0.3, 0.95)
    # The share of offspring that aim at the front's holes instead, wherever those are.
    bridging: Share = 0.6
    # Offspring get no warmer from this share of the greatest weight on. Heat would undo the mounts.
    warmest_weight: Share = 0.05
    # The offspring of each chain in a generation. More give more schedules, and poorer ones.
    broods: PositiveInt = 5
    # The share of the time for breeding, without and with workers, whose completion spoils many
    # offspring. The rest is one cooling, for there is no time to cool twice.
    breeding: tuple[Share, Share] = 0.08, 0.15
    # From this share of the cooling on, without and with workers, each chain has so many
    # operations completed in a generation. Before that, completions are so many times rarer.
    # Each holds up all cores, but with workers its cost is a matter of luck.
    completing_from: tuple[Share, Share] = 0.93, 0.7
    completed_per_generation: PositiveInt = 1000
    completing_rarely: PositiveInt = 10


class Mounts(Tuning):
    # Half of the shifts go at most so many mounts far.
    near: PositiveInt = 4
    # The first penalty for an operation that is left undone, in mean setups.
    penalty: PositiveFloat = 0.8
    # It rises by this share while some are undone, and else falls. A higher share makes it swing.
    adaptation: Share = 4e-5
    # A pair that costs a mean setup more is e to this power less often proposed.
    thrift: NonNegativeFloat = 2
    temperature: Range = (0.2, 0.08)


class Variation(Tuning):
    """NSGA-II with mode genes, which anneals some of its children."""

    # One child's annealing is as long as so many sweeps: deeper steps, in fewer generations.
    sweeps: PositiveInt = 120
    # One in so many of those children first has the mounts of the least setup time annealed. More
    # often finds lower setup times, and leaves fewer for the rest of the front.
    remounted_every: PositiveInt = 8
    # Individuals in a tournament: faster progress, for less diversity.
    tournament: PositiveInt = 4
    # Of mates, among which the nearest in the first objective is taken: likelier parents.
    mates: PositiveInt = 6
    # Of quick children, those that are crossed and those with a shift. The rest get other modes.
    crossing: Share = 0.2
    shifting: Share = 0.25
    # Of the rest, those in which a mount changes: less setup time, for fewer small repairs.
    remounting: Share = 0.55
    # An objective's weight is 1 over its distance from the best, as a share of the front's range,
    # plus this. A smaller value pushes harder at the front's ends, and neglects the others there.
    softness: PositiveFloat = 0.015
    # A weight is multiplied by up to e to this power, or divided: more ways to go, and fewer good.
    scatter: NonNegativeFloat = 2.0
    # The generations of the first round of cooling, which are a power of two.
    first_round: PositiveInt = 16
    # A round begins so many times hotter than a brief search. Hotter leaves deeper local optima,
    # and returns to them less often.
    heat: PositiveFloat = 4.0


class Parameters(Tuning):
    construction: Construction = Construction()
    sweeps: Sweeps = Sweeps()
    shifts: Shifts = Shifts()
    factories: Factories = Factories()
    mounts: Mounts = Mounts()
    variation: Variation = Variation()

    # The makespan against setups. Its weights count once for each resource that works in parallel.
    with_setups: Cooling = Cooling(
        temperature=(0.26, 0.055),
        offspring_temperature=(0.042, 0.027),
        weights=(0.003, 1.5),
        aiming=0.85,
    )
    # The makespan alone, with a choice of modes and without.
    with_choices: Cooling = Cooling(
        temperature=(0.18, 0.025),
        offspring_temperature=(0.05, 0.015),
        band=(1.0, 0.4),
        work_prices=(0.05, 3),
    )
    with_sequences: Cooling = Cooling(
        temperature=(0.26, 0.04), offspring_temperature=(0.08, 0.03), band=(1.1, 0.6)
    )
    # The same from `long_from` operations on. No time is left for heat, or for more than one
    # cooling, and so many paths lie near the makespan that a narrow band guides enough moves.
    with_long_sequences: Cooling = Cooling(
        temperature=(0.1, 0.022), offspring_temperature=(0.03, 0.015), band=(0.7, 0.3)
    )
    long_from: PositiveInt = 4000
    # The makespan alone, by shifts. Their cost is not smoothed, so they need less heat.
    with_plateaus: Cooling = Cooling(temperature=(0.07, 0.014), offspring_temperature=(0.025, 0.01))
    # A sum over jobs.
    with_job_sums: Cooling = Cooling(
        temperature=(0.9, 0.1),
        offspring_temperature=(0.4, 0.04),
        band=(1.15, 0.7),
        weights=(0.1, 100),
        aiming=0.3,
    )
    # A workload against some other objective that is no sum over jobs.
    with_work: Cooling = Cooling(
        temperature=(0.2, 0.03), offspring_temperature=(0.08, 0.02), weights=(0.02, 8), aiming=0.5
    )
    # The parts of the weights for the first objective alone, and for the second alone.
    weights_alone: tuple[Part, Part] = (0.75, 1), (0, 0.1)
    # A repair. It stays cold, for the changes that heat makes at random are slow to undo.
    with_changes: Cooling = Cooling(
        temperature=(0.08, 0.01), offspring_temperature=(0.05, 0.01), weights=(0.3, 60), aiming=0.3
    )
    # The part of a mean duration by which a move shifts the jobs that it delays.
    job_delay: PositiveFloat = 0.6
    # Its weights beside another objective of time, which early jobs keep short anyway.
    beside_time: Factor = 4
    # With so few machines or fixtures, their setups are part of the makespan, and low weights all
    # end at the least setup time. The makespan's weights are then so many times higher.
    few_resources: NonNegativeInt = 4
    beside_few_resources: Factor = 4
    # A shop with more operations has no time to cool again, so it is heated less, by this power.
    fully_heated: PositiveInt = 400
    chill: NonNegativeFloat = 0.7

    # The steps of one chain in a generation. More have less overhead, and see the clock less often.
    generation_steps: PositiveInt = 120_000
    # A budget of evaluations is split into at least so many generations.
    fewest_generations: PositiveInt = 40
    # The sweeps per operation in the first round, and the factor for each next round. Higher
    # values cool more slowly, and restart less often.
    first_round: PositiveInt = 300
    growth: Factor = 1.5
    # The lengths of a round's phases, as in `phases.NAMES`, for three kinds of shop.
    phases: tuple[Share, Share, Share] = (0.65, 0, 0.35)
    phases_of_long_sequences: tuple[Share, Share, Share] = (0.95, 0, 0.05)
    phases_with_mounts: tuple[Share, Share, Share] = (0.52, 0.15, 0.33)
    # The weights left to cooling where mounts serve the lowest, and those that time their results.
    weights_beside_mounts: Part = (0.15, 1)
    weights_after_mounts: Part = (0.15, 0.6)
    # Such a gap lies between the best members for their weight times and over this.
    nearby: Factor = 1.6
    # Timing so many operations, or following so many mounts, takes as long as a sweep's step.
    timed_per_step: PositiveInt = 12
    mounts_per_step: PositiveInt = 32
    # From so many operations on, a surrogate repays its compiling, and so do mounts.
    surrogate_from: PositiveInt = 150
    mounts_from: PositiveInt = 40
