// The embedded data, and what follows from it. Names only ever become text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const exact = (value) => Number(value.toPrecision(14));
const unit = data.unit ? ` ${data.unit}` : "";
const inUnit = data.unit ? ` (${data.unit})` : "";
const week = {
  word: "fixture", origin: 0, openings: [], marks: [], closed: {}, dues: [], waits: [], details: [], steps: [],
  scale: [[0, 1], [0, 1]],
  ...data.week,
};
const undated = week.openings.length ? "" : unit; // follows a moment, unless that is a date
const fixtureNames = data.fixtures.map(([name, copy]) => (copy ? `${name} #${copy}` : name));

function add(parent, tag, attributes = {}, text = null) {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  if (text !== null) node.textContent = text;
  return parent.appendChild(node);
}

function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= rough);
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) values.push(exact(k * step));
  return values;
}

// Piecewise linear, and straight on past the ends.
function between(from, to, value) {
  let [low, high] = [0, from.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = from[middle] <= value ? [middle, high] : [low, middle];
  }
  return to[low] + ((value - from[low]) / (from[high] - from[low] || 1)) * (to[high] - to[low]);
}

// Where a time is along the axis, on which nights take little room.
const placeOf = (time) => between(...week.scale, time);
const timeAt = (place) => between(week.scale[1], week.scale[0], place);

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "600 11px system-ui, sans-serif";
const widthOf = (text) => ruler.measureText(text).width;

// The ranked marks of the calendar whose labels do not meet.
function spaced(x) {
  const chosen = [];
  const room = (mark) => x(mark[0]) + widthOf(mark[1] || mark[2]) + 14;
  for (const mark of week.marks) {
    if (chosen.every((other) => x(mark[0]) >= room(other) || x(other[0]) >= room(mark))) chosen.push(mark);
  }
  return chosen;
}

// At the edge of a shift, an end is the closing and a start is the next opening.
function dateOf(time, end) {
  const [opened, wall] = week.openings.findLast(([at]) => (end ? at < time : at <= time)) ?? week.openings[0];
  return new Date(1000 * Math.round(wall + (time - opened) * week.seconds));
}
const isoOf = (date) => date.toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "");
const wordsOf = (date) => `${date.toUTCString().slice(0, 3)} ${isoOf(date)}`;
const datesOf = (op) => (week.openings.length ? [dateOf(op.start), dateOf(op.end, op.end > op.start)] : []);

const spanOf = (op) => (week.openings.length ? datesOf(op).map(wordsOf) : [op.start, op.end]);
// When a step holds a machine, a fixture or a worker. Each has its own times.
const holding = (op, by) => ({
  start: by === "fixture" ? op.begin : op.prepared,
  end: by === "worker" ? op.letGo : op.finish,
});
const runningSpan = (work, by) => ({ start: work.start, end: by === "worker" ? work.letGo : work.end });
const runningWords = ({ job, label, kind }) =>
  `${kind === "process" ? "" : `${kind} `}${job ? `${job}, step ${label}, ` : ""}in progress`;
const machineOf = (op) => data.machines[op.machine] ?? "outside";

// A schedule's operations in time order. `idle` is the wait before one in its mount.
// An outside step's machine is below 0, and counts the strips in which such steps are drawn.
function operationsOf(schedule) {
  const [last, moved] = [new Map(), new Set(schedule.moved)];
  return schedule.rows.map(([job, step, machine, fixture, start, end, load, unload, worker = null, changeover = null, ...span], k) => {
    const [prepared, begin, letGo, finish] = span.length ? span : [start - load - changeover, start - load, end, end + unload];
    const idle = week.word === "fixture" && fixture !== null && load === null ? start - (last.get(machine) ?? start) : 0;
    const [label, description] = week.steps[job]?.[step] ?? [];
    last.set(machine, end);
    const times = { start, end, load, unload, changeover, idle, prepared, begin, letGo, finish };
    return { job, step, label: label ?? step, description, machine, fixture, worker, moved: moved.has(k), ...times };
  });
}

function describe(op, by) {
  const setup = (name, time) => (time === null ? `no ${name}` : `${name} ${time}${unit}`);
  const { part, quantity } = week.details[op.job] ?? {};
  const lines = [`${data.jobs[op.job]}, step ${op.label}`, [quantity, part, op.description].filter(Boolean).join(", ")];
  lines.push(op.machine < 0 ? "outside" : `machine ${machineOf(op)}`);
  if (op.fixture !== null) {
    lines.push(`${week.word} ${fixtureNames[op.fixture]}`);
    if (week.word === "fixture") lines.push(`${setup("loading", op.load)}, ${setup("unloading", op.unload)}`);
  }
  if (op.changeover) lines.push(`changeover ${op.changeover}${unit}`);
  if (op.worker !== null) lines.push(`worker ${data.workers[op.worker]}`);
  const [from, to] = spanOf(by === "worker" ? holding(op, by) : op);
  lines.push(week.openings.length ? `from ${from}\nto ${to}` : `from ${from} to ${to}${unit}`);
  if (op.moved) {
    const [machine, start] = data.past.was[`${op.job} ${op.step}`];
    lines.push(`moved: it was on ${machine}${start ? ` from ${spanOf({ start, end: start })[0]}` : ""}`);
  }
  return lines.filter(Boolean).join("\n");
}

// A name that a spreadsheet would run as a formula gets an apostrophe in front.
// One that is set to semicolons starts a cell at each of them, in quotes too.
function csvOf(operations, { clearings, orders = [] }) {
  const risky = /^(?='*\s*[-=+@[#])|(?<=;)(?=['"\s]*[-=+@])/g;
  const cell = (value) =>
    typeof value === "string"
      ? `"${value.replace(risky, "'").replaceAll('"', '""')}"`
      : (value ?? "");
  const dues = new Map(orders.map(([job, due]) => [job, due]));
  // A fixture that was mounted at the start is unloaded in a row of its own.
  const cleared = clearings.map(([machine, fixture, start, end, unload]) => ({ machine, fixture, start, end, unload }));
  const lines = [...cleared, ...operations].map((op) => {
    const [fixture, copy] = data.fixtures[op.fixture] ?? [];
    const { part, quantity } = week.details[op.job] ?? {};
    const names = [data.jobs[op.job], op.step, data.machines[op.machine], fixture, copy];
    const about = [op.label, part, quantity, op.description, dues.get(data.jobs[op.job])];
    const more = [op.changeover, ...(data.workers.length ? [data.workers[op.worker]] : []), ...about];
    return [...names, op.start, op.end, op.load, op.unload, ...datesOf(op).map(isoOf), ...more].map(cell).join(",");
  });
  const header =
    `job,step,machine,${week.word},copy,start,end,load,unload${week.openings.length ? ",start_at,end_at" : ""}` +
    `,changeover${data.workers.length ? ",worker" : ""},label,part,quantity,description,due`;
  return `\ufeff${[header, ...lines].join("\r\n")}\r\n`;
}

// A box that a pointer opened goes when anything scrolls. The keyboard's scrolls to its step.
function showDetails(text, x, y, stays = false) {
  const box = Object.assign($("details"), { stays });
  box.hidden = text === null;
  if (box.hidden) return;
  box.textContent = text;
  const above = y + 18 + box.offsetHeight > innerHeight;
  box.style.left = `${Math.max(0, Math.min(x + 12, innerWidth - box.offsetWidth - 20))}px`;
  box.style.top = `${Math.max(0, above ? y - box.offsetHeight - 36 : y + 14)}px`;
}
