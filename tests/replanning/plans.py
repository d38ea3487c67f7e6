"""Small shops, and replans of them without a search."""

from drfjsp_jax import Result
from drfjsp_jax.checking.building import build_instance
from drfjsp_jax.packing.packing import to_schedule
from drfjsp_jax.running.request import make_request
from drfjsp_jax.running.situation import Followed
from drfjsp_jax.shop.schedule import Plan


def job(name, *steps, **keys):
    """A step is its times by machine, or else a whole operation."""
    whole = (
        {"machines": s} if not {"machines", "outside", "options"} & s.keys() else s for s in steps
    )
    return {"name": name, "operations": list(whole), **keys}


def shop(*jobs, **keys):
    return build_instance({"machines": ["M", "N"], "jobs": list(jobs), **keys}, "shop")


def planned(instance):
    """The steps in their listed order, each with its first option."""
    size = len(instance.operations)
    return Result((to_schedule(instance, Plan(range(size), [0] * size)),), instance)


def situation(today, earlier=None, now=None, **keys):
    return make_request(today, None, {}, followed=Followed(earlier, now, **keys)).situation


def again(today, earlier, now, **keys):
    """The old plan as it stands, as a result that can be followed in turn."""
    found = situation(today, earlier, now, **keys)
    run = found.record | {"replan": found.remainder.past.model_dump(mode="json")}
    return Result((found.rescheduling.standing,), found.rescheduling.shop, run=run)


def starts(result):
    return {f"{row.job}{row.step}": row.start for row in result.front[0].operations}
