"""The tables, the roles of their columns, and the headings that name each role."""

import re
from collections.abc import Iterable

from drfjsp_jax.formats.tables.headings import Heading, heading_of, squeezed
from drfjsp_jax.formats.tables.mapping import ANY_TABLE, TableMapping
from drfjsp_jax.shop.errors import InputError, notify, shown, suggestion

# In each list, a heading before a "|" is preferred to those after it.
_ORDER = "order workorder productionorder manufacturingorder shoporder joborder wo mo"
_PART = "part product item material article sku component routing"
_JOB = f"job | jobs {_ORDER} | batch lot case | {_PART}"
_MACHINE = "machine | machines | workcenter workcentre | workstation station resource equipment"
_FIXTURES = "fixtures | fixture | jig jigs"
_QUANTITY = (
    "quantity | qty orderquantity orderqty lotsize batchsize jobquantity qtytomanufacture "
    "qtytoproduce quantitytoproduce quantitytomanufacture qtyordered quantityordered orderedqty "
    "orderedquantity productqty operationqty operationquantity | pieces pcs demand"
)
_RELEASE = (
    "release | releasetime released releasedate arrival arrivaltime arrivaldate ready readytime "
    "availablefrom earlieststart | earlieststartdate earlieststarttime minstart minstarttime"
)
_DUE = (
    "due | duedate duetime dueby duedatetime deadline deliverydate promiseddate promisedate "
    "needdate needby requireddate requiredby | latestend latestfinish idealendtime"
)
_PROMISES = {
    "due": _DUE,
    "weight": "weight | tardinessweight priorityweight lateweight penalty",
    "done": "done | stepsdone donesteps completedsteps stepscompleted operationsdone opsdone"
    " | finished completed complete isdone",
    "pieces_done": "piecesdone donepieces qtydone quantitydone producedqty qtyproduced "
    "quantityproduced completedqty qtycompleted manufacturedqty confirmedqty",
    "priority": "priority urgency",
    "status": "status state | operationstatus orderstatus stepstatus jobstatus",
    "active": "active isactive enabled",
    "hold": "hold onhold isonhold holdreason",
    "family": "family setupfamily setupgroup changeovergroup changeoverfamily",
}
_WORKERS = "workers worker | operator operators setter setters employee employees"
_SETUP = "setup | setuptime setupduration changeover changeovertime preparationtime"
_EFFICIENCY = "efficiency timeefficiency efficiencyfactor speedfactor"
_LENGTH = "length duration time"
_WORKING = {
    "working": "working workday isworkday workingday isworkingday",
    "closed": "closed dayoff isdayoff nonworking isholiday",
}
_FROM = "from | start begin starts starttime startdate fromtime fromdate since"
_TO = "to | end until ends endtime enddate totime todate till finish"
_COUNT = "count | machinecount machinescount numbermachines nummachines nomachines parallelmachines"
_PREDECESSORS = (
    "predecessor predecessors pred preds precedence precedences dependson dependency dependencies "
    "prerequisite prerequisites previousoperation previousstep predecessoroperation "
    "precedingoperation predecessorjob after blockedby"
)
_SUCCESSORS = "successor successors nextoperation nextstep successoroperation parentjob parentorder"
_UNIT = "timeunit timeunits durationunit runtimeunit processingtimeunit | unit units uom"
TIMES = ("time", "setup", "fixed", "wait", "attended", "load", "unload", "length", "left")
LOT_SIZES = ("batchsize", "lotsize")
PIECE_TIMES = ("cycletime", "unittime", "piecetime")
SEQUENCES = (
    "sequence seq oprseq operationsequence opsequence opseq operationseq stepsequence tasksequence "
    "sequenceorder operationorder steporder taskorder processorder position pos"
)

_PERIODS = {
    "machine": _MACHINE,
    "workers": _WORKERS,
    "from": _FROM,
    "to": _TO,
    "date": "date | day",
    "length": _LENGTH,
}
_ROLES = {
    "operations": {
        "job": _JOB,
        "step": f"step | {SEQUENCES} | operation op operations oper task activity | process stage",
        "machine": f"{_MACHINE} | machinetype machinegroup resourcegroup workstationtype",
        "time": "time | duration processingtime processtime proctime runtime run processing "
        f"operationtime optime machinetime machiningtime times durations processingtimes "
        f"operationduration processingduration {' '.join(PIECE_TIMES)} | piecespertime",
        "fixtures": _FIXTURES,
        "setup": _SETUP,
        "fixed": "fixedtime fixedduration teardown teardowntime cleanuptime",
        "quantity": _QUANTITY,
        "batch": "piecespercycle cavities",
        "base": "basequantity baseqty",
        "efficiency": _EFFICIENCY,
        "release": _RELEASE,
        "not_before": "notbefore steprelease",
        **_PROMISES,
        "paired": "paired",
        "unit": _UNIT,
        "setup_unit": "setupunit setuptimeunit",
        "after": _PREDECESSORS,
        "before": _SUCCESSORS,
        "workers": _WORKERS,
        "attended": "attended attendedtime",
        "when_closed": "whenclosed",
        "wait": "wait waittime waitafter move movetime transporttime transfertime coolingtime "
        "dryingtime curetime curingtime lag timelag",
        "resource_type": "resourcetype resourcekind",
        "label": "shownas",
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
        "at": "at standsat",
        "quantity": _QUANTITY,
        "release": _RELEASE,
        **_PROMISES,
        "unit": _UNIT,
        "after": _PREDECESSORS,
        "before": _SUCCESSORS,
    },
    "fixtures": {
        "fixture": "fixture | fixtures jig tool | name id",
        "copies": "copies | count quantity qty",
    },
    "machines": {
        "machine": f"{_MACHINE} | name id",
        "count": f"{_COUNT} quantity qty copies instances units",
        "efficiency": _EFFICIENCY,
        "setup": _SETUP,
        "fixed": "cleanup cleanuptime teardown teardowntime",
        "group": "group machinegroup",
        "resource_type": "resourcetype resourcekind",
    },
    "workers": {"worker": f"{_WORKERS} | name id resource"},
    "changeovers": {
        "old": "from | fromfamily frompart fromproduct fromjob fromsetup previous old",
        "new": "to | tofamily topart toproduct tojob tosetup next new",
        "time": "time duration setup setuptime changeover changeovertime",
        "machine": _MACHINE,
        "unit": _UNIT,
    },
    "transport": {
        "old": "from | frommachine fromworkcenter fromstation origin source",
        "new": "to | tomachine toworkcenter tostation destination target",
        "time": "time duration transport transporttime travel traveltime movetime transfertime",
        "unit": _UNIT,
    },
    "settings": {"setting": "setting | key name parameter", "value": "value"},
    "shifts": {
        "days": "days | day weekdays weekday dayweek | date",
        "from": f"{_FROM} hourfrom workfrom",
        "to": f"{_TO} hourto workto",
        "machine": _MACHINE,
        "workers": _WORKERS,
        "length": f"{_LENGTH} paid working work",
        "break_from": "breakfrom breakstart lunchfrom lunchstart",
        "break_to": "breakto breakend lunchto lunchend",
        **_WORKING,
    },
    "extra": _PERIODS,
    "holidays": {
        "date": f"date | dates day holiday holidays | {_FROM}",
        "to": _TO,
        "machine": _MACHINE,
        **_WORKING,
    },
    "downtime": _PERIODS,
    "absences": _PERIODS,
    "state": {
        "machine": _MACHINE,
        "ready": "ready | readyat readytime free freeat freefrom availablefrom busyuntil",
        "fixture": "fixture | fixtures jig mountedfixture currentfixture",
        "copy": "copy",
        "mounted": "mounted",
        "family": _PROMISES["family"],
    },
    "progress": {
        "job": _JOB,
        "step": f"step | {SEQUENCES} | operation op",
        "status": "status state",
        "machine": _MACHINE,
        "fixture": "fixture | fixtures jig",
        "worker": _WORKERS,
        "left": "left timeleft remaining remainingtime timeremaining",
        "pieces_left": "piecesleft pcsleft qtyleft quantityleft remainingpieces remainingqty "
        "remainingquantity piecesremaining",
    },
    "pins": {
        "job": _JOB,
        "step": "step | operation op",
        "machine": _MACHINE,
        "fixture": "fixture | fixtures jig",
        "worker": _WORKERS,
        "place": "place | position pos rank sequence seq",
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
    "extra": ("from", "to"),
    "downtime": ("machine", "from", "to"),
    "absences": ("workers", "from", "to"),
    "state": ("machine",),
    "workers": ("worker",),
    "changeovers": ("old", "new", "time"),
    "transport": ("old", "new", "time"),
    "progress": ("job", "step", "status"),
    "pins": ("job", "step"),
}
# A required role, and those that will do in its place
STAND_INS = {"to": ("length", "date"), "from": ("date",), "machine": ("workers",)}
STAND_INS |= {"workers": ("machine",)}
# The headings of the others could as well mean the opposite, such as when a machine is open.
BY_HEADINGS = ("operations", "setups", "jobs", "fixtures", "machines", "settings")
_OTHER_NAMES = {"routings": "operations", "orders": "jobs", "states": "state"}
_OTHER_NAMES |= dict.fromkeys(("downtimes", "breakdowns", "maintenance"), "downtime")
_OTHER_NAMES |= dict.fromkeys(("workcenters", "workcentres", "workstations"), "machines")
_OTHER_NAMES |= dict.fromkeys(("extrahours", "overtime"), "extra")
_OTHER_NAMES |= dict.fromkeys(("transporttimes", "traveltimes", "movetimes"), "transport")
TABLE_NAMES = {kind: kind for kind in ROLES} | _OTHER_NAMES
# Roles that say what a time counts, as the heading that would say the same
AMOUNTS = {"time_per_piece": "per piece", "total_time": "total", "time_per_batch": "per batch"}
UNUSED = ("ignore", "detail")
ROW_ORDER = "row"
_TWINS = {"fixture": "fixtures", "fixtures": "fixture", "part": "job", "worker": "workers"}
_TWINS |= {"workers": "worker", "from": "old", "to": "new"} | dict.fromkeys(AMOUNTS, "time")
_KNOWN = {*(role for roles in ROLES.values() for role in roles), *AMOUNTS, *UNUSED}
DETAIL = re.compile(r"detail: (.+)", re.DOTALL)


def table_named(name: str) -> str | None:
    key = squeezed(name)
    return next((table for table in TABLE_NAMES if key in (table, table.removesuffix("s"))), None)


class Vocabulary:
    """The headings that drfjsp knows, and those that the user has explained."""

    def __init__(self, mapping: TableMapping) -> None:
        self.mapping = mapping
        self._roles: dict[tuple[str, str], str] = {}  # by table and heading
        self._unseen = {_key(text): (text, "--unit") for text in mapping.units}
        for kind, by_heading in mapping.columns.items():
            place = "--column" if kind == ANY_TABLE else f"{mapping.place}, [columns.{kind}]"
            if kind not in (ANY_TABLE, *ROLES):
                raise InputError(f"{place}: unknown table{suggestion(kind, ROLES)}")
            known = _KNOWN if kind == ANY_TABLE else {*ROLES[kind], *UNUSED}
            known = known | {role for role, twin in _TWINS.items() if twin in known}
            for heading, given in by_heading.items():
                if (role := _role(given)) not in known:
                    raise InputError(
                        f"{place}: unknown role {shown(given)}{suggestion(role, known)} "
                        f"(the roles are {', '.join(sorted(known))})"
                    )
                if self._roles.setdefault((kind, _key(heading)), role) != role:
                    raise InputError(f"{place}: {shown(heading)} is given two roles")
                if kind == ANY_TABLE or role not in UNUSED:
                    self._unseen[_key(heading)] = heading, place
        self.steps_by_row = self._told("operations", ROW_ORDER) == "step"
        if self.steps_by_row:
            self._unseen.pop(ROW_ORDER)
        self._units = {_key(text): _unit(text, unit) for text, unit in mapping.units.items()}

    def _told(self, kind: str, text: str) -> str | None:
        if not self._roles:
            return None
        return self._roles.get((kind, _key(text))) or self._roles.get((ANY_TABLE, _key(text)))

    def explained(self, kind: str, heading: Heading) -> str | None:
        """The role that the user gave this heading, if this kind of table has it."""
        if (role := self._told(kind, heading.text)) is None:
            return "detail" if DETAIL.fullmatch(heading.text) else None
        return next((r for r in (role, _TWINS.get(role)) if r in UNUSED or r in ROLES[kind]), None)

    def tier(self, kind: str, role: str, heading: Heading) -> int | None:
        """How well the heading names the role: the lower the better, and -1 by the user."""
        if explained := self.explained(kind, heading):
            return -1 if explained == role else None
        return own_tier(kind, role, heading)

    def amount(self, kind: str, heading: Heading) -> str | None:
        """The role of `AMOUNTS` that the user gave it."""
        return role if (role := self._told(kind, heading.text)) in AMOUNTS else None

    def refined(self, kind: str, heading: Heading) -> Heading:
        """Return the heading with the unit and the amount that the user gave it."""
        if said := self._units.get(_key(heading.text)):
            pieces = heading.pieces if said.pieces is None else said.pieces
            heading = heading._replace(unit=said.unit, pieces=pieces, foreign="")
            heading = heading._replace(clock=said.clock or heading.clock)
            heading = heading._replace(rate=heading.rate or said.rate)
        if (amount := AMOUNTS.get(self.amount(kind, heading) or "")) and not heading.rate:
            said = heading_of(f"time {amount}")
            if heading.pieces is not None and bool(heading.pieces) != bool(said.pieces):
                notify(f"{shown(heading.text)} is read as a time {amount}, against its heading")
            elif heading.pieces:  # "per 100" is per piece too
                return heading
            return heading._replace(pieces=said.pieces, per_batch=said.per_batch)
        if heading.pieces is None and {*heading.keys} & {*PIECE_TIMES}:
            return heading._replace(pieces=1)
        return heading

    def roles_among(self, kind: str, headings: Iterable[Heading]) -> set[str]:
        return {
            r for h in headings if h.text for r in ROLES[kind] if self.tier(kind, r, h) is not None
        }

    def saw(self, headings: Iterable[Heading]) -> None:
        for heading in headings:
            self._unseen.pop(_key(heading.text), None)

    def unseen(self) -> list[tuple[str, str]]:
        """The headings that the user names and no table has, each with where it is named."""
        return list(self._unseen.values())


def base_role(role: str) -> str:
    """Return the role without its suffix, which tells several columns of one role apart."""
    return role.partition(" ")[0]


def own_tier(kind: str, role: str, heading: Heading) -> int | None:
    tiers = ROLES[kind][role]
    for key in (*heading.keys, "".join(heading.words)):  # "days" is a unit too
        if key in tiers:
            return tiers[key]
    return None


def _unit(heading: str, unit: str) -> Heading:
    said = heading_of(f"time ({unit})")
    if not (said.unit or said.clock or _key(unit) == "none"):
        raise InputError(
            f"the unit of {shown(heading)}: expected seconds, minutes, hours, days, a rate such "
            f"as 'pieces per hour', or none, not {shown(unit)}"
        )
    return said


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _role(role: object) -> str:
    return "_".join(str(role).casefold().replace("-", " ").split())
