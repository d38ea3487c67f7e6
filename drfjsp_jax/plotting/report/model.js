// The embedded data, and what follows from it. Names only ever become text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const exact = (value) => Number(value.toPrecision(14));
const unit = data.unit ? ` ${data.unit}` : "";
const week = { word: "fixture", origin: 0, openings: [], marks: [], closed: [], dues: [], ...data.week };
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

// The ranked marks of the calendar that leave this much room.
function spaced(least) {
  const chosen = [];
  for (const mark of week.marks) {
    if (chosen.every((other) => Math.abs(other[0] - mark[0]) >= least)) chosen.push(mark);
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

// How long a machine is open between two times.
function openTime(machine, from, to) {
  let covered = from;
  let time = to - from;
  for (const [begin, end] of week.closed[machine] ?? []) {
    time -= Math.max(Math.min(end, to) - Math.max(begin, covered), 0);
    covered = Math.max(covered, end);
  }
  return time;
}

// A schedule's operations in time order. `idle` is the wait before one in its mount.
function operationsOf(schedule) {
  const last = new Map();
  return schedule.rows.map(([job, step, machine, fixture, start, end, load, unload, ...paused]) => {
    const [begin, finish] = paused.length ? paused : [start - load, end + unload];
    const idle = week.word === "fixture" && fixture !== null && load === null ? start - (last.get(machine) ?? start) : 0;
    last.set(machine, end);
    return { job, step, machine, fixture, start, end, load, unload, idle, begin, finish };
  });
}

function describe(op) {
  const setup = (name, time) => (time === null ? `no ${name}` : `${name} ${time}`);
  const lines = [`${data.jobs[op.job]}, step ${op.step}`, `machine ${data.machines[op.machine]}`];
  if (op.fixture !== null) {
    lines.push(`${week.word} ${fixtureNames[op.fixture]}`);
    if (week.word === "fixture") lines.push(`${setup("loading", op.load)}, ${setup("unloading", op.unload)}`);
  }
  const [from, to] = datesOf(op).map(wordsOf);
  return [...lines, from ? `from ${from}\nto ${to}` : `from ${op.start} to ${op.end}${unit}`].join("\n");
}

function utilisation(operations, by, count) {
  const totals = Array.from({ length: count }, () => ({ work: 0, setup: 0, idle: 0 }));
  for (const op of operations) {
    if (op[by] === null) continue;
    totals[op[by]].work += openTime(op.machine, op.start, op.end);
    totals[op[by]].setup += op.load + op.unload;
    totals[op[by]].idle += openTime(op.machine, op.start - op.idle, op.start);
  }
  return totals;
}

// A name that a spreadsheet would run as a formula gets an apostrophe in front.
// One that is set to semicolons starts a cell at each of them, in quotes too.
function csvOf(operations) {
  const risky = /^(?='*\s*[-=+@[#])|(?<=;)(?=['"\s]*[-=+@])/g;
  const cell = (value) =>
    typeof value === "string"
      ? `"${value.replace(risky, "'").replaceAll('"', '""')}"`
      : (value ?? "");
  const lines = operations.map((op) => {
    const [fixture, copy] = data.fixtures[op.fixture] ?? [];
    const names = [data.jobs[op.job], op.step, data.machines[op.machine], fixture, copy];
    return [...names, op.start, op.end, op.load, op.unload, ...datesOf(op).map(isoOf)].map(cell).join(",");
  });
  const header = `job,step,machine,${week.word},copy,start,end,load,unload${week.openings.length ? ",start_at,end_at" : ""}`;
  return `\ufeff${[header, ...lines].join("\r\n")}\r\n`;
}

function showDetails(text, x, y) {
  const box = $("details");
  box.hidden = text === null;
  if (box.hidden) return;
  box.textContent = text;
  const above = y + 18 + box.offsetHeight > innerHeight;
  box.style.left = `${Math.max(0, Math.min(x + 12, innerWidth - box.offsetWidth - 20))}px`;
  box.style.top = `${above ? y - box.offsetHeight - 36 : y + 14}px`;
}
