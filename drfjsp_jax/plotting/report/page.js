// The page's state, and its controls.
const PRINT_WIDTH = 960; // fits A4 and Letter, sideways
const view = { index: data.picked, zoom: 1, operations: [] };
const handlers = { onPick: highlightJob, onZoom: zoomBy };
const charts = [new Gantt("machine", data.machines, handlers)];
if (data.fixtures.length) charts.push(new Gantt("fixture", fixtureNames, handlers));
else $("by-fixture").hidden = $("fixture-use").hidden = true;
const points = drawFront(show);

function drawCharts(printing = false) {
  const span = view.operations.reduce((end, op) => Math.max(end, op.finish), 0) || 1;
  for (const chart of charts) chart.labels.style.width = "";
  const names = Math.max(...charts.map((chart) => chart.labels.offsetWidth));
  for (const chart of charts) {
    const { box } = chart;
    chart.labels.style.width = `${names - 8}px`;
    const centre = (box.scrollLeft + box.clientWidth / 2) / box.scrollWidth;
    const width = printing ? PRINT_WIDTH - names : Math.max(box.clientWidth, 200) * view.zoom;
    chart.draw(view.operations, data.front[view.index], span, width);
    box.scrollLeft = centre * box.scrollWidth - box.clientWidth / 2;
  }
  highlight();
}

function drawTable({ by, names }) {
  const table = $(`${by}-use`);
  const { makespan } = data.front[view.index];
  table.replaceChildren(table.caption);
  const head = add(table, "tr");
  for (const title of [by === "machine" ? by : week.word, "processing", "setup", "idle, mounted", "processing / makespan"]) {
    add(head, "th", { scope: "col" }, title);
  }
  utilisation(view.operations, by, names.length).forEach(({ work, setup, idle }, i) => {
    const row = add(table, "tr");
    add(row, "th", { scope: "row" }, names[i]);
    for (const time of [work, setup, idle]) add(row, "td", {}, Number(time.toPrecision(10)));
    add(row, "td", {}, `${makespan ? Math.round((100 * work) / makespan) : 0}%`);
  });
}

function drawOrders({ orders }) {
  const table = $("orders");
  table.hidden = !orders.length;
  table.replaceChildren(table.caption);
  const head = add(table, "tr");
  for (const title of ["order", "due", "finish", `lateness${unit && ` (${data.unit})`}`, "weight"]) {
    add(head, "th", { scope: "col" }, title);
  }
  for (const [job, ...values] of orders) {
    const row = add(table, "tr", values[2] > 0 ? { class: "late" } : {});
    add(row, "th", { scope: "row" }, job);
    for (const value of values) add(row, "td", {}, value ?? "");
  }
}

function show(index) {
  view.index = $("schedule").selectedIndex = index;
  view.operations = operationsOf(data.front[index]);
  $("summary").textContent = `Schedule ${titleOf(index)}`;
  $("front").mark(index);
  points.forEach((point, i) => {
    point.setAttribute("aria-checked", i === index);
    point.setAttribute("tabindex", i === index ? 0 : -1);
  });
  drawCharts();
  charts.forEach(drawTable);
  drawOrders(data.front[index]);
}

function highlight() {
  const [kind, number] = $("highlight").value.split(" ");
  for (const chart of charts) chart.highlight(kind ? (op) => op[kind] === Number(number) : null);
}

function highlightJob(op) {
  const value = op ? `job ${op.job}` : "";
  $("highlight").value = $("highlight").value === value ? "" : value;
  highlight();
}

function zoomBy(factor) {
  view.zoom = Math.min(Math.max(view.zoom * factor, 1), 128);
  drawCharts();
}

function download() {
  const file = new Blob([csvOf(view.operations)], { type: "text/csv" });
  const link = { href: URL.createObjectURL(file), download: `schedule-${view.index + 1}.csv` };
  Object.assign(document.createElement("a"), link).click();
}

data.front.forEach((_, index) => add($("schedule"), "option", {}, titleOf(index)));
add($("highlight"), "option", { value: "" }, "nothing");
for (const [kind, names] of [["job", data.jobs], ["fixture", fixtureNames]]) {
  const group = names.length && add($("highlight"), "optgroup", { label: `${kind === "job" ? kind : week.word}s` });
  names.forEach((name, i) => add(group, "option", { value: `${kind} ${i}` }, name));
}
$("key-closed").hidden = !week.closed.some((periods) => periods.length);
for (const key of document.querySelectorAll(".key-due")) key.hidden = week.dues.every((due) => due === null);
for (const key of document.querySelectorAll(".key-setup")) key.hidden = week.word !== "fixture";
$("bounds").textContent =
  `The front has ${data.front.length} schedule${data.front.length > 1 ? "s" : ""}. ` +
  data.bounds;
$("schedule").onchange = (event) => show(event.target.selectedIndex);
$("highlight").onchange = highlight;
$("zoom-in").onclick = () => zoomBy(2);
$("zoom-out").onclick = () => zoomBy(0.5);
$("zoom-fit").onclick = () => zoomBy(0);
$("download").onclick = download;
$("print").onclick = () => print();
charts.forEach(({ box }, k) => {
  const other = charts[1 - k]?.box;
  if (other) box.onscroll = () => (other.scrollLeft = box.scrollLeft);
});
onbeforeprint = () => drawCharts(true);
onafterprint = onresize = () => drawCharts(matchMedia("print").matches);
show(view.index);
