// One Gantt chart, with a row per machine, per fixture or per worker.
const ROW = 34;
const AXIS = 30;

// From a time to its pixel, and back.
function axisOf(span, width) {
  const [from, length] = [placeOf(week.origin), placeOf(span) - placeOf(week.origin) || 1];
  const x = (time) => 4 + (Math.max(placeOf(time) - from, 0) / length) * (width - 24);
  return Object.assign(x, { timeAt: (pixel) => timeAt(from + ((pixel - 4) / (width - 24)) * length) });
}

// What the corner beside the axis says: the day at the left edge, or else the unit.
function cornerAt(time) {
  if (!week.openings.length) return data.unit ?? "";
  return dateOf(time).toUTCString().replace(/, 0?/, " ").split(" ").slice(0, 3).join(" ");
}

class Gantt {
  constructor(by, names, { onPick, onZoom, onName }) {
    Object.assign(this, { by, names, lanes: [], at: null, time: null });
    const section = $(`by-${by}`);
    const head = add(section, "div", { class: "head screen" });
    this.day = add(head, "div", { class: "corner" });
    this.axis = add(head, "div", { class: "axis" });
    const frame = add(section, "div", { class: "gantt screen" });
    [...this.nameRows(frame, names).children].forEach((name, lane) => (name.onclick = () => onName(by, lane)));
    this.pages = add(section, "div", { class: "paper" });
    const label = `Gantt chart by ${by === "fixture" ? week.word : by}. The arrow keys move between operations.`;
    this.box = add(frame, "div", { class: "scroll", tabindex: 0, role: "application", "aria-label": label });
    const under = (event) => event.target.closest(".op")?.op;
    const tell = (event) => showDetails(under(event) ? describe(under(event), by) : null, event.clientX, event.clientY);
    this.box.onpointermove = tell;
    this.box.onpointerleave = (event) => event.pointerType === "mouse" && showDetails(null);
    this.box.onblur = () => showDetails(null);
    this.box.onclick = (event) => {
      const [group, top] = [event.target.closest(".op"), scrollY];
      onPick(group?.op);
      this.mark(group);
      if (group) this.reveal(group);
      if (scrollY === top) tell(event);
    };
    this.box.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      onZoom(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - this.box.getBoundingClientRect().left);
    }, { passive: false });
    this.box.onkeydown = (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const action = {
        ArrowLeft: () => this.move(0, -1),
        ArrowRight: () => this.move(0, 1),
        ArrowUp: () => this.move(-1, 0),
        ArrowDown: () => this.move(1, 0),
        Enter: () => (onPick(this.at?.op), this.visit(this.at)),
        Escape: () => (onPick(undefined), this.visit(null)),
        "+": () => (onZoom(2), this.visit(this.at)),
        "=": () => (onZoom(2), this.visit(this.at)),
        "-": () => (onZoom(0.5), this.visit(this.at)),
      }[event.key];
      if (action) event.preventDefault();
      action?.();
    };
  }

  nameRows(frame, names) {
    const labels = add(frame, "div", { class: "names" });
    for (const name of names) add(labels, "div", { title: name }, name);
    return labels;
  }

  // The lane of a step, or null. Outside steps share the last one of the machines.
  laneOf(op) {
    return this.by === "machine" && op.machine < 0 ? this.names.length - 1 : op[this.by];
  }

  draw(view, width) {
    const current = this.at?.op;
    for (const part of [this.box, this.axis, this.pages]) part.replaceChildren();
    this.x = axisOf(view.span, width);
    this.drawAxis(add(this.axis, "svg", { width, height: AXIS }), view, this.x);
    this.lanes = this.drawRows(add(this.box, "svg", { width }), view, this.x, [...this.names.keys()]);
    this.at = this.lanes.flat().find((group) => group.op === current) ?? null;
    this.at?.classList.add("current");
  }

  drawAxis(svg, { span }, x) {
    const dated = week.marks.length > 0;
    const plain = () => ticks(week.origin, span, (x(span) - x(week.origin)) / 90).map((time) => [time, "", time]);
    x.marks = (dated ? spaced(x) : plain()).filter(([time]) => time <= span);
    for (const [time, day, text] of x.marks) {
      const place = { x: x(time), "text-anchor": dated ? "start" : "middle" };
      if (dated && x(time) + widthOf(day || text) > svg.width.baseVal.value) continue;
      add(svg, "text", { ...place, y: 25 }, text);
      if (day) add(svg, "text", { ...place, y: 12, "font-weight": 600 }, day);
    }
  }

  // Returns the groups of each lane. Labels come last, so that nothing covers them.
  drawRows(svg, { operations, index, span }, x, shown) {
    const { makespan, clearings } = data.front[index];
    const [height, lanes] = [ROW * shown.length, shown.map(() => [])];
    const tops = new Map(shown.map((lane, k) => [lane, ROW * k]));
    svg.setAttribute("height", height);
    const topOf = (lane) => tops.get(lane) ?? null;
    const rect = (parent, kind, from, to, y, height, more) =>
      add(parent, "rect", { class: kind, x: x(from), width: Math.max(x(Math.min(to, span)) - x(from), 1), y, height, ...more });
    for (const [time, day] of x.marks) add(svg, "line", { class: day ? "day" : "grid", x1: x(time), x2: x(time), y2: height });
    add(svg, "line", { class: "end", x1: x(makespan), x2: x(makespan), y2: height });
    const [under, bars, over, texts] = [0, 1, 2, 3].map(() => add(svg, "g"));
    for (const [machine, fixture, from, to] of clearings) {
      const top = topOf({ machine, fixture, worker: null }[this.by]);
      if (top !== null && from < span) rect(under, "unload", from, to, top + 12, 19);
    }
    const strips = operations.reduce((most, op) => Math.max(most, -op.machine), 1);
    for (const op of operations) {
      const top = topOf(this.laneOf(op));
      if (top === null) continue;
      const group = Object.assign(add(bars, "g", { class: "op" }), { op });
      const end = this.by === "worker" ? op.letGo : op.end;
      if (op.idle > 0 && this.by !== "worker") rect(group, "idle", op.start - op.idle, op.start, top + 12, 10);
      if (op.changeover && this.by !== "fixture") rect(group, "change", op.prepared, op.begin, top + 8, 18);
      if (op.load) rect(group, "load", op.begin, op.start, top + 3, 19);
      if (op.unload && this.by !== "worker") rect(group, "unload", op.end, op.finish, top + 12, 19);
      const [y, tall] = op.machine < 0 ? [3 + (28 * (-1 - op.machine)) / strips, 28 / strips] : [3, 28];
      rect(group, "work", op.start, end, top + y, tall, { fill: `hsl(${(op.job * 137.5) % 360} 62% ${op.job % 2 ? 84 : 76}%)` });
      const other = this.by === "machine" ? fixtureNames[op.fixture] : machineOf(op);
      group.label = add(texts, "g");
      const [left, right] = [Math.max(x(op.start), 0), Math.min(x(end), svg.width.baseVal.value)];
      if (tall > 20) this.label(group.label, [data.jobs[op.job], `${op.label}`, other], left, right, top);
      if (op.moved) add(group.label, "circle", { class: "moved", cx: x(op.start) + 1, cy: top + 5, r: 3 });
      lanes[top / ROW].push(group);
    }
    (week.closed[this.by] ?? []).forEach((periods, lane) => {
      for (const [from, to] of topOf(lane) === null ? [] : periods) {
        if (from < span && to > week.origin) rect(over, "closed", from, to, topOf(lane), ROW);
      }
    });
    for (const work of data.running) {
      const [top, { end }] = [topOf(this.names.indexOf(work[this.by])), runningSpan(work, this.by)];
      if (top === null || end <= work.start) continue;
      add(rect(over, "running", work.start, end, top + 3, 28), "title", {}, runningWords(work));
      if (work.job) this.label(texts, [work.job, work.label], Math.max(x(work.start), 0), x(Math.min(end, span)), top);
    }
    // A due date is marked on the row of its job's last step. A missed one has a line to its end.
    for (const op of new Map([...operations].sort((a, b) => a.step - b.step).map((op) => [op.job, op])).values()) {
      const [due, top, finish] = [week.dues[op.job] ?? Infinity, topOf(this.laneOf(op)), op.end + week.waits[op.job]];
      if (due > span || top === null) continue;
      const d = `M${x(due) - 5} ${top}h10l-5 8z${finish > due ? `M${x(due)} ${top + 1}H${x(finish)}` : ""}`;
      const mark = Object.assign(add(over, "path", { class: finish > due ? "due late" : "due", d }), { op });
      add(mark, "title", {}, `${data.jobs[op.job]} is due`);
    }
    return lanes;
  }

  label(parent, [job, step, other], left, right, top) {
    const [x, fits] = [(left + right) / 2, (text) => text && widthOf(text) <= right - left];
    const name = [`${job} \u00b7 ${step}`, job].find(fits);
    if (name) {
      const lines = [name, other].filter(fits);
      lines.forEach((line, k) => add(parent, "text", { class: "on", x, y: top + 27 - 6 * lines.length + 12 * k }, line));
    } else if (right - left >= 10 && widthOf(job) <= 28) {
      add(parent, "text", { class: "on", transform: `translate(${x + 4} ${top + 17}) rotate(-90)` }, job);
    }
  }

  // The axis follows the rows.
  scrolled() {
    this.axis.scrollLeft = this.box.scrollLeft;
    this.day.textContent = cornerAt(this.x.timeAt(this.box.scrollLeft + 4));
  }

  highlight(matches, lanes = this.lanes, frame = this.box) {
    for (const group of lanes.flat()) {
      group.classList.toggle("lit", Boolean(matches?.(group.op)));
      for (const part of [group, group.label]) part.classList.toggle("faint", Boolean(matches && !matches(group.op)));
    }
    for (const mark of frame.querySelectorAll(".due")) mark.classList.toggle("faint", Boolean(matches && !matches(mark.op)));
  }

  // Up and down keep to the time at which the last step sideways was.
  move(down, right) {
    const lanes = this.lanes.filter((lane) => lane.length);
    if (!this.at || !this.shows(this.at, true)) {
      const seen = lanes.flat().filter((group) => this.shows(group));
      return this.visit(seen.find((group) => group.matches(".lit")) ?? seen[0] ?? this.at ?? lanes[0]?.[0]);
    }
    const [lane, time] = [lanes[lanes.findIndex((own) => own.includes(this.at)) + down], this.time];
    const distance = ({ op }) => Math.max(op.start - time, time - op.end, 0) + (op.end === time) * 1e-9;
    const nearest = () => lane?.reduce((best, group) => (distance(group) < distance(best) ? group : best));
    this.visit((down ? nearest() : lane[lane.indexOf(this.at) + right]) ?? this.at);
    if (down) this.time = time;
  }

  mark(group) {
    this.at?.classList.remove("current");
    Object.assign(this, { at: group, time: group?.op.start });
    group?.classList.add("current");
  }

  visit(group) {
    this.mark(group);
    if (!group) return showDetails(null);
    this.reveal(group);
    const { left, bottom } = group.getBoundingClientRect();
    showDetails(describe(group.op, this.by), Math.max(left, this.box.getBoundingClientRect().left), bottom - 10, true);
  }

  // What is not under the controls, the axis or the explanation.
  window() {
    const { left, right } = this.box.getBoundingClientRect();
    const top = $("controls").offsetHeight * (getComputedStyle($("controls")).position === "sticky") + AXIS + 8;
    return { left, right, top, bottom: innerHeight - $("explanation").offsetHeight - 8 };
  }

  shows(group, inAnyRow = false) {
    const [bar, frame] = [group.getBoundingClientRect(), this.window()];
    return bar.right > frame.left && bar.left < frame.right && (inAnyRow || (bar.bottom > frame.top && bar.top < frame.bottom));
  }

  // It scrolls no further than it must.
  reveal(group) {
    const [bar, frame] = [group.getBoundingClientRect(), this.window()];
    const seen = Math.min(bar.width, 120) + 24;
    if (bar.right < frame.left + 8) this.box.scrollLeft += bar.right - frame.left - seen;
    else if (bar.left > frame.right - 8) this.box.scrollLeft += bar.left - frame.right + seen;
    if (bar.top < frame.top) scrollBy(0, bar.top - frame.top);
    else if (bar.bottom > frame.bottom) scrollBy(0, bar.bottom - frame.bottom);
  }
}
