// The charts for printing. They show the times that are on the screen, with the same highlight.
const PRINT_WIDTH = 960; // fits A4 and Letter, sideways
const PRINTED_ROWS = 16; // with an axis and a heading, they do too

function drawPaper(charts, view, width) {
  const [from, to] = view.zoom > 1 ? view.seen : [week.origin, view.span];
  const [left, length] = [placeOf(from), placeOf(to) - placeOf(from) || 1];
  const x = (time) => 4 + ((placeOf(Math.max(time, week.origin)) - left) / length) * (width - 24);
  const operations = view.operations.filter((op) => op.finish >= from && op.prepared <= to);
  const wanted = operations.filter(view.matches ?? Boolean);
  const named = new Set();
  for (const chart of charts) {
    const used = new Set(wanted.map((op) => chart.laneOf(op)));
    const lanes = [...chart.names.keys()].filter((lane) => used.has(lane) || !(view.matches || view.zoom > 1));
    const rows = Math.ceil(lanes.length / Math.ceil(lanes.length / PRINTED_ROWS));
    chart.pages.replaceChildren();
    for (let first = 0; first < lanes.length; first += rows) {
      const groups = drawPage(chart, { ...view, operations }, x, width, lanes.slice(first, first + rows));
      for (const { op, label } of groups) if (chart.by === "machine" && label.querySelector("text")) named.add(op);
    }
  }
  // An order's or a resource's own list is on the page already.
  const complete = !$("explanation").hidden || wanted.every((op) => named.has(op));
  drawPrintedSteps(complete ? [] : wanted);
}

// A page has whole rows, their names and an axis. Returns its steps.
function drawPage(chart, view, x, width, lanes) {
  const page = add(chart.pages, "div", { class: "page" });
  add(page, "h2", {}, `${chart.pages.parentNode.firstElementChild.textContent}, schedule ${view.index + 1}`);
  const head = add(page, "div", { class: "head" });
  add(head, "div", { class: "corner" }, cornerAt(view.zoom > 1 ? view.seen[0] : week.origin));
  chart.drawAxis(add(head, "svg", { width, height: AXIS }), view, x);
  const frame = add(page, "div", { class: "gantt" });
  chart.nameRows(frame, lanes.map((lane) => chart.names[lane]));
  const groups = chart.drawRows(add(frame, "svg", { width }), view, x, lanes);
  chart.highlight(view.matches, groups, frame);
  return groups.flat();
}

// Where some bars are too short for their names, a list has them all.
function drawPrintedSteps(steps) {
  const section = $("printed-steps");
  section.replaceChildren();
  if (!steps.length) return;
  add(section, "h2", {}, `The steps on each machine${data.front[0].moved ? " (\u25cf moved)" : ""}`);
  const columns = add(section, "div");
  for (const name of [...data.machines, "outside"]) {
    steps.filter((op) => machineOf(op) === name).forEach((op, k) => {
      if (!k) add(columns, "h3", {}, name);
      const times = spanOf(op).join(" to ") + undated;
      add(columns, "p", {}, `${data.jobs[op.job]} \u00b7 ${op.label}: ${times}${op.moved ? " \u25cf" : ""}`);
    });
  }
}
