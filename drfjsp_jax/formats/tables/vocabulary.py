"""The tables, the roles of their columns, and the headings that name each role."""

from collections.abc import Iterable, Mapping, Sequence

from drfjsp_jax.formats.tables.headings import Heading, squeezed
from drfjsp_jax.problem.errors import InputError, shown, suggestion

# In each list, a heading before a "|" is preferred to those after it.
_ORDER = "order workorder productionorder manufacturingorder shoporder joborder wo mo"
_PART = "part product item material article sku component routing"
_JOB = f"job | jobs {_ORDER} | batch lot | {_PART}"
_MACHINE = "machine | machines | workcenter workcentre | workstation station resource equipment"
_FIXTURES = "fixtures | fixture | jig jigs"
_QUANTITY = (
    "quantity | qty orderquantity orderqty lotsize batchsize jobquantity | pieces pcs demand"
)
_RELEASE = (
    "release | releasetime released releasedate arrival arrivaltime arrivaldate ready readytime "
    "availablefrom earlieststart"
)
_DUE = (
    "due | duedate duetime dueby duedatetime deadline deliverydate promiseddate promisedate "
    "needdate needby requireddate requiredby"
)
_PROMISES = {
    "due": _DUE,
    "weight": "weight | tardinessweight priorityweight lateweight penalty",
    "done": "done | stepsdone donesteps completedsteps stepscompleted operationsdone opsdone",
}
_FROM = "from | start begin starts starttime startdate fromtime fromdate since"
_TO = "to | end until ends endtime enddate totime todate till finish"
_COUNT = "count | machinecount machinescount numbermachines nummachines nomachines parallelmachines"
_PREDECESSORS = (
    "predecessor predecessors pred preds precedence precedences dependson dependency dependencies "
    "prerequisite prerequisites previousoperation previousstep predecessoroperation "
    "precedingoperation predecessorjob after"
)
_SUCCESSORS = "successor successors nextoperation nextstep successoroperation parentjob parentorder"
_UNIT = "timeunit timeunits durationunit runtimeunit processingtimeunit | unit units uom"
PIECE_TIMES = ("cycletime", "unittime", "piecetime")
SEQUENCES = (
    "sequence seq operationsequence opsequence opseq operationseq stepsequence tasksequence "
    "sequenceorder operationorder steporder taskorder processorder position pos"
)

_ROLES = {
    "operations": {
        "job": _JOB,
        "step": f"step | {SEQUENCES} | operation op operations oper task activity | process stage",
        "machine": _MACHINE,
        "time": "time | duration processingtime processtime proctime runtime run processing "
        f"operationtime optime machinetime machiningtime times durations processingtimes "
        f"operationduration processingduration {' '.join(PIECE_TIMES)}",
        "fixtures": _FIXTURES,
        "setup": "setup | setuptime setupduration changeover changeovertime preparationtime",
        "quantity": _QUANTITY,
        "release": _RELEASE,
        **_PROMISES,
        "paired": "paired",
        "unit": _UNIT,
        "setup_unit": "setupunit setuptimeunit",
        "predecessors": _PREDECESSORS,
        "successors": _SUCCESSORS,
        "tool": "tool tools tooling die dies mould mold moulds molds pallet",
        "machines_needed": f"{_COUNT.partition('|')[2]} machinesneeded",
        "factor": "basequantity baseqty efficiency speed speedfactor",
    },
    "setups": {
        "fixture": "fixture | fixtures | jig tool",
        "machine": _MACHINE,
        "load": "load | loadtime loading loadingtime",
        "unload": "unload | unloadtime unloading unloadingtime",
        "unit": _UNIT,
    },
    "jobs": {
        "job": f"job | jobs {_ORDER} | name id batch lot | {_PART}",
        "part": f"part | {_PART}",
        "quantity": _QUANTITY,
        "release": _RELEASE,
        **_PROMISES,
        "unit": _UNIT,
        "predecessors": _PREDECESSORS,
        "successors": _SUCCESSORS,
    },
    "fixtures": {
        "fixture": "fixture | fixtures jig tool | name id",
        "copies": "copies | count quantity qty",
    },
    "machines": {
        "machine": f"{_MACHINE} | name id",
        "count": f"{_COUNT} quantity qty copies instances units",
        "factor": "efficiency speed speedfactor",
    },
    "settings": {"setting": "setting | key name parameter", "value": "value"},
    "shifts": {
        "days": "days | day weekdays weekday",
        "from": _FROM,
        "to": _TO,
        "machine": _MACHINE,
    },
    "holidays": {
        "date": f"date | dates day holiday holidays | {_FROM}",
        "to": _TO,
        "machine": _MACHINE,
    },
    "downtime": {"machine": _MACHINE, "from": _FROM, "to": _TO, "date": "date | day"},
    "state": {
        "machine": _MACHINE,
        "ready": "ready | readyat readytime free freeat freefrom availablefrom busyuntil",
        "fixture": "fixture | fixtures jig mountedfixture currentfixture",
        "copy": "copy",
        "mounted": "mounted",
    },
}
ROLES = {
    kind: {
        role: {
            key: tier
            for tier, keys in reversed(list(enumerate(text.split("|"))))
            for key in keys.split()
        }
        for role, text in roles.items()
    }
    for kind, roles in _ROLES.items()
}
REQUIRED = {
    "operations": ("job", "step", "machine", "time"),
    "setups": ("fixture", "machine", "load", "unload"),
    "jobs": ("job",),
    "fixtures": ("fixture",),
    "machines": ("machine",),
    "settings": ("setting", "value"),
    "shifts": ("days", "from", "to"),
    "holidays": ("date",),
    "downtime": ("machine", "from", "to"),
    "state": ("machine",),
}
# Their headings could as well mean the opposite, such as when a machine is open.
BY_NAME_ONLY = ("shifts", "holidays", "downtime", "state")
_OTHER_NAMES = {"routings": "operations", "orders": "jobs", "states": "state"}
_OTHER_NAMES |= dict.fromkeys(("downtimes", "breakdowns", "maintenance"), "downtime")
TABLE_NAMES = {kind: kind for kind in ROLES} | _OTHER_NAMES
# These are only looked for, so that a table that has them is not misread.
GUARDS = ("predecessors", "successors", "tool", "machines_needed", "factor")
_PIECES = {"time_per_piece": 1, "total_time": 0}
ROW_ORDER = "row"


def table_named(name: str) -> str | None:
    key = squeezed(name)
    return next((table for table in TABLE_NAMES if key in (table, table.removesuffix("s"))), None)


class Vocabulary:
    """The headings that drfjsp knows, and those that the user has explained."""

    def __init__(self, columns: Mapping[str, str | Sequence[str]] | None = None) -> None:
        self._roles: dict[str, str] = {}  # by squeezed heading
        self._unseen: dict[str, str] = {}
        known = {role for roles in ROLES.values() for role in roles} - {*GUARDS}
        known |= {*_PIECES, "ignore"}
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns: expected roles and their headings, not {shown(columns)}")
        for given, headings in (columns or {}).items():
            if (role := _role(given)) not in known:
                raise InputError(
                    f"--column: unknown role {shown(given)}{suggestion(role, known)} "
                    f"(the roles are {', '.join(sorted(known))})"
                )
            several = headings if isinstance(headings, list | tuple) else [headings]
            for heading in map(str, several):
                if self._roles.setdefault(_key(heading), role) != role:
                    raise InputError(f"--column: {shown(heading)} is given two roles")
                self._unseen[_key(heading)] = heading
        self.steps_by_row = self._roles.get(ROW_ORDER) == "step"

    def explained(self, kind: str, heading: Heading) -> str | None:
        """The role that the user gave this heading, if this kind of table has it."""
        role = self._roles.get(_key(heading.text)) if self._roles else None
        twin = {"fixture": "fixtures", "fixtures": "fixture", "part": "job"} | dict.fromkeys(
            _PIECES, "time"
        )
        return next(
            (r for r in (role, twin.get(role or "")) if r == "ignore" or r in ROLES[kind]), None
        )

    def tier(self, kind: str, role: str, heading: Heading) -> int | None:
        """How well the heading names the role: the lower the better, and -1 by the user."""
        if explained := self.explained(kind, heading):
            return -1 if explained == role else None
        tiers = ROLES[kind][role]
        keys = (*heading.keys, heading.text.casefold())  # "days" is a unit too
        return next((tiers[key] for key in keys if key in tiers), None)

    def pieces(self, heading: Heading) -> int | None:
        told = _PIECES.get(self._roles.get(_key(heading.text), ""), heading.pieces)
        return 1 if told is None and {*heading.keys} & {*PIECE_TIMES} else told

    def roles_among(self, kind: str, headings: Iterable[Heading]) -> set[str]:
        return {
            r for h in headings if h.text for r in ROLES[kind] if self.tier(kind, r, h) is not None
        }

    def saw(self, headings: Iterable[Heading]) -> None:
        for heading in headings:
            self._unseen.pop(_key(heading.text), None)

    def unseen(self) -> list[str]:
        return [
            text for key, text in self._unseen.items() if key != ROW_ORDER or not self.steps_by_row
        ]


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _role(role: object) -> str:
    return "_".join(str(role).casefold().replace("-", " ").split())
