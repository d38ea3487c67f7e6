// One Gantt chart, with a row per machine or per fixture.
const ROW = 34;
const AXIS = 32;

class Gantt {
  constructor(by, names, { onPick, onZoom }) {
    Object.assign(this, { by, names, lanes: [], at: null });
    const frame = add($(`by-${by}`), "div", { class: "gantt" });
    this.labels = add(frame, "div", { class: "names" });
    for (const name of names) add(this.labels, "div", { title: name }, name);
    const label = `Gantt chart by ${by === "machine" ? by : week.word}. The arrow keys move between operations.`;
    this.box = add(frame, "div", { class: "scroll", tabindex: 0, role: "application", "aria-label": label });

    const under = (event) => event.target.closest(".op")?.op;
    this.box.onpointermove = (event) =>
      showDetails(under(event) ? describe(under(event)) : null, event.clientX, event.clientY);
    this.box.onpointerleave = () => showDetails(null);
    this.box.onblur = () => this.visit(null);
    this.box.onclick = (event) => onPick(under(event));
    this.box.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      onZoom(event.deltaY < 0 ? 1.25 : 0.8);
    }, { passive: false });
    this.box.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const action = {
        ArrowLeft: () => this.move(0, -1),
        ArrowRight: () => this.move(0, 1),
        ArrowUp: () => this.move(-1, 0),
        ArrowDown: () => this.move(1, 0),
        Enter: () => onPick(this.at?.op),
        Escape: () => (onPick(undefined), this.visit(null)),
        "+": () => onZoom(2),
        "=": () => onZoom(2),
        "-": () => onZoom(0.5),
      }[event.key];
      if (action) event.preventDefault();
      action?.();
    };
  }

  draw(operations, { makespan, clearings }, span, width) {
    const height = AXIS + ROW * this.names.length;
    const length = span - week.origin || 1;
    const x = (time) => 4 + (Math.max(time - week.origin, 0) / length) * (width - 24);
    const current = this.at?.op;
    this.box.replaceChildren();
    const svg = add(this.box, "svg", { width, height });
    const dated = week.marks.length > 0;
    const marks = dated ? spaced((70 * length) / width) : ticks(week.origin, week.origin + length, width / 90).map((time) => [time, "", time]);
    for (const [time, day, text] of marks.filter(([time]) => time <= span)) {
      const place = { x: x(time), "text-anchor": dated ? "start" : "middle" };
      add(svg, "line", { class: day ? "day" : "grid", x1: x(time), x2: x(time), y1: AXIS - 6, y2: height });
      add(svg, "text", { ...place, y: 23 }, text);
      if (day) add(svg, "text", { ...place, y: 10, "font-weight": 600 }, day);
    }
    const box = (kind, lane, from, to, y, height) =>
      add(svg, "rect", { class: kind, x: x(from), width: x(Math.min(to, span)) - x(from), y: AXIS + ROW * lane + y, height });
    for (const [machine, fixture, from, to] of clearings) {
      if (from < span) box("unload", this.by === "machine" ? machine : fixture, from, to, 12, 19);
    }
    add(svg, "line", { class: "end", x1: x(makespan), x2: x(makespan), y1: AXIS - 6, y2: height });
    this.lanes = this.names.map(() => []);
    this.at = null;
    for (const op of operations) {
      if (op[this.by] === null) continue;
      const group = Object.assign(add(svg, "g", { class: "op" }), { op });
      const top = AXIS + ROW * op[this.by];
      const bar = (kind, from, to, y, height, more) =>
        add(group, "rect", { class: kind, x: x(from), width: Math.max(x(to) - x(from), 1), y: top + y, height, ...more });
      if (op.idle > 0) bar("idle", op.start - op.idle, op.start, 12, 10);
      if (op.load) bar("load", op.begin, op.start, 3, 19);
      if (op.unload) bar("unload", op.end, op.finish, 12, 19);
      bar("work", op.start, op.end, 3, 28, { fill: `hsl(${(op.job * 137.5) % 360} 62% ${op.job % 2 ? 84 : 76}%)` });
      this.label(group, x((op.start + op.end) / 2), top, x(op.end) - x(op.start));
      this.lanes[op[this.by]].push(group);
      if (op === current) (this.at = group).classList.add("current");
    }
    (this.by === "machine" ? week.closed : []).forEach((periods, lane) => {
      for (const [from, to] of periods) if (from < span) box("closed", lane, from, to, 0, ROW);
    });
    // A due date is marked on the row of its job's last step. A missed one has a line to its end.
    const lasts = [...new Map(operations.map((op) => [op.job, op])).values()];
    for (const op of lasts.sort((a, b) => a.end - b.end)) {
      const due = week.dues[op.job] ?? Infinity;
      if (due > span || op[this.by] === null) continue;
      const [at, y, late] = [x(Math.max(due, 0)), AXIS + ROW * op[this.by], op.end > due];
      const d = `M${at - 5} ${y - 2}h10l-5 8z${late ? `M${at} ${y + 1}H${x(op.end)}` : ""}`;
      add(add(svg, "path", { class: late ? "due late" : "due", d }), "title", {}, `${data.jobs[op.job]} is due`);
    }
  }

  label(group, x, top, room) {
    const { op } = group;
    const width = (text) => [...text].reduce((sum, letter) => sum + (letter < "\u0500" ? 6.6 : 11), 0);
    const job = data.jobs[op.job];
    const other = this.by === "machine" ? fixtureNames[op.fixture] : data.machines[op.machine];
    const centred = { "text-anchor": "middle" };
    if (width(job) <= room) {
      const lines = other && width(other) <= room ? [job, other] : [job];
      lines.forEach((line, k) => add(group, "text", { x, y: top + 27 - 6 * lines.length + 12 * k, ...centred }, line));
    } else if (room >= 9 && width(job) <= 28) {
      add(group, "text", { transform: `translate(${x + 4} ${top + 17}) rotate(-90)`, ...centred }, job);
    }
  }

  highlight(matches) {
    for (const group of this.lanes.flat()) {
      group.classList.toggle("lit", Boolean(matches?.(group.op)));
      group.classList.toggle("faint", Boolean(matches && !matches(group.op)));
    }
  }

  move(down, right) {
    const lanes = this.lanes.filter((lane) => lane.length);
    if (!this.at) return this.visit(lanes[0]?.[0]);
    const lane = lanes[lanes.findIndex((own) => own.includes(this.at)) + down];
    const distance = (group) => Math.abs(group.op.start - this.at.op.start);
    const nearest = () => lane?.reduce((best, group) => (distance(group) < distance(best) ? group : best));
    this.visit((down ? nearest() : lane[lane.indexOf(this.at) + right]) ?? this.at);
  }

  visit(group) {
    this.at?.classList.remove("current");
    this.at = group;
    if (!group) return showDetails(null);
    group.classList.add("current");
    group.scrollIntoView({ block: "nearest", inline: "nearest" });
    const { left, bottom } = group.getBoundingClientRect();
    showDetails(describe(group.op), left, bottom - 10);
  }
}
