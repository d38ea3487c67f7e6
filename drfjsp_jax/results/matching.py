"""Which step of today's shop a step of an earlier shop is."""

from drfjsp_jax.results.past import Past
from drfjsp_jax.shop.errors import InputError, shown
from drfjsp_jax.shop.instance import Instance
from drfjsp_jax.shop.parts import Job, Step


class StepMatching:
    """Steps match by label where both shops have labels, and else by number.

    A table that numbers its steps 1, 2, 3 gives no labels. Its numbers then serve as labels,
    if they are most of the other shop's.
    """

    def __init__(self, old: Instance, shop: Instance, past: Past | None = None) -> None:
        earlier, today = old.job_named, shop.job_named
        done = (past.done if past else {}) | {job.name: job.done for job in old.jobs}
        begun = past.begun if past else {}
        self._renamed: dict[Step, str] = {}
        self.begun_earlier = [(job, step) for job, steps in begun.items() for step in steps]
        for name in today.keys() & done.keys():
            job, was, count = today[name], earlier.get(name), done[name]
            numbered = dict(enumerate(job.step_labels, job.done + 1))
            known = {
                *begun.get(name, map(str, range(1, count + 1))),
                *(was.step_labels if was else ()),
            }
            alike = 2 * len(known & {*numbered.values()}) >= min(len(known), len(numbered))
            if not (alike or (was and _is_labelled(was) and _is_labelled(job))):
                for number, label in enumerate(was.step_labels if was else (), count + 1):
                    self._renamed[name, label] = numbered.get(number, f"#{number}")
                for number in range(1, count + 1):
                    self._renamed.setdefault(
                        (name, str(number)), numbered.get(number, f"#{number}")
                    )

    def today(self, step: Step) -> Step:
        return step[0], self._renamed.get(step, step[1])


def _is_labelled(job: Job) -> bool:
    return any(operation.label for operation in job.operations)


def require_related(old: Instance, shop: Instance, past: Past | None, place: str) -> None:
    """Names such as J1 and M1 prove nothing, so the steps that both have must be alike."""
    units = old.time_unit or shop.time_unit, shop.time_unit or old.time_unit
    if units[0] != units[1]:
        raise InputError(f"{place}: its times are {units[0]}, but the shop's are {units[1]}")
    names, today = StepMatching(old, shop, past), shop.steps
    pairs = [
        (old.operations[op].times(), shop.operations[today[names.today(step)]].times())
        for step, op in old.steps.items()
        if names.today(step) in today
    ]
    likeness = sum((a.keys() == b.keys()) + bool(a.items() & b.items()) for a, b in pairs)
    if likeness < len(pairs):
        cause = "most steps of the same name have other machines and times"
    elif not pairs and not {*old.machines} <= {*shop.machines}:
        cause = "they share no job, and their machines differ"
    else:
        return
    raise InputError(
        f"{place}: it is a plan of {shown(old.name)}, which is another shop than "
        f"{shown(shop.name)}: {cause}"
    )
