// The page's state, and its controls. The address holds the schedule that is shown.
const view = { index: null, zoom: 1, operations: [], span: 1, matches: null, seen: [0, 1] };
const handlers = { onPick: highlightJob, onZoom: zoomBy, onName: highlightLane };
const outside = data.front[0].rows.some((row) => row[2] < 0) ? ["(outside)"] : [];
const lanes = { machine: [...data.machines, ...outside], fixture: fixtureNames, worker: data.workers };
const charts = Object.entries(lanes).flatMap(([by, names]) => {
  $(`by-${by}`).hidden = $(`${by}-use`).hidden = !names.length;
  return names.length ? [new Gantt(by, names, handlers)] : [];
});
const points = drawFront(choose);
const namesWidth = Math.min(Math.max(...Object.values(lanes).flat().map(widthOf), 60) * 1.25 + 10, 260);

// What is `anchor` pixels from the left edge stays there.
function drawCharts(anchor = 0) {
  const [{ box, x }] = charts;
  const [time, top] = [x?.timeAt(box.scrollLeft + anchor), scrollY];
  document.body.style.setProperty("--names", `${Math.min(namesWidth, 0.3 * innerWidth)}px`);
  document.body.style.setProperty("--controls", `${$("controls").offsetHeight}px`);
  const width = Math.max(box.clientWidth, 200) * view.zoom;
  for (const chart of charts) {
    chart.draw(view, width);
    chart.box.scrollLeft = time > week.origin ? chart.x(time) - anchor : 0;
    chart.scrolled();
  }
  highlight();
  scrollTo(scrollX, top);
  noteWindow();
}

// The charts have no width while the page is printed, so their window is noted beforehand.
function noteWindow() {
  const [{ box, x }] = charts;
  if (box.clientWidth) view.seen = [box.scrollLeft, box.scrollLeft + box.clientWidth].map(x.timeAt);
}

function choose(index) {
  history.replaceState(null, "", `#schedule-${index + 1}`);
  show(index);
}

function showFromAddress() {
  const index = Number(location.hash.match(/^#schedule-(\d+)$/)?.[1]) - 1;
  show(data.front[index] ? index : data.picked);
}

function show(index) {
  $("schedule").selectedIndex = index;
  if (index === view.index) return;
  const schedule = data.front[index];
  Object.assign(view, { index, operations: operationsOf(schedule) });
  view.span = view.operations.reduce((end, op) => Math.max(end, op.finish), schedule.makespan) || 1;
  $("summary").textContent = `Schedule ${titleOf(index)}`;
  const [late, worst, finish] = schedule.outcome ?? [];
  const lateness = late ? `${late} order${late > 1 ? "s are" : " is"} late, the worst by ${worst}${undated}. ` : "No order is late. ";
  $("outcome").textContent = finish ? `${schedule.orders ? lateness : ""}All is finished by ${finish}${undated}.` : "";
  $("front").mark(index);
  points.forEach((point, i) => {
    point.setAttribute("aria-checked", i === index);
    point.setAttribute("tabindex", i === index ? 0 : -1);
  });
  drawCharts();
  for (const { by } of charts) drawUse(by, schedule);
  drawOrders(schedule, showOrder);
  drawPast(schedule, showOrder);
}

function highlight() {
  const [kind, text] = $("highlight").value.split(" ");
  const number = Number(text);
  view.matches = kind ? (op) => Number(op[kind] ?? -1) === number : null;
  for (const chart of charts) chart.highlight(view.matches);
  $("explanation").hidden = !kind || kind === "moved";
  if (kind === "job") drawExplanation(number, view);
  else if (kind in lanes) drawList(kind, lanes[kind][number], view.operations.filter(view.matches));
}

function toggleHighlight(value) {
  $("highlight").value = $("highlight").value === value ? "" : value;
  highlight();
}

function highlightJob(op) {
  toggleHighlight(op ? `job ${op.job}` : "");
}

function highlightLane(by, lane) {
  if (by !== "machine" || lane < data.machines.length) toggleHighlight(`${by} ${lane}`);
}

// Zoom so that all of its steps are in view.
function showOrder(job) {
  $("highlight").value = `job ${job}`;
  const steps = view.operations.filter((op) => op.job === job);
  const [from, to] = [Math.min(...steps.map((op) => op.prepared)), Math.max(...steps.map((op) => op.finish))];
  const [{ box, x }] = charts;
  view.zoom = Math.max(view.zoom * Math.min((box.clientWidth - 60) / (x(to) - x(from) + 1), 1), 1);
  drawCharts();
  box.scrollLeft = charts[0].x(from) - 30;
  scrollBy(0, box.getBoundingClientRect().top - charts[0].window().top);
  charts[0].reveal(box.querySelector(".op.lit"));
}

// With no pointer to go by, the user's place is the current or a lit step. Else it is the middle,
// or the plan's beginning if that is in view.
function zoomBy(factor, anchor) {
  const [{ box }] = charts;
  const { left, right } = box.getBoundingClientRect();
  const bars = [".op.current", ".op.lit"].flatMap((kind) => [...document.querySelectorAll(`.scroll ${kind} .work`)]);
  const bar = bars.map((own) => own.getBoundingClientRect()).find((own) => own.right >= left && own.left < right);
  const middle = (from, to) => (Math.max(from, left) + Math.min(to, right)) / 2 - left;
  view.zoom = Math.min(Math.max(view.zoom * factor, 1), 128);
  showDetails(null);
  drawCharts(anchor ?? (bar ? middle(bar.left, bar.right) : box.scrollLeft > 8 ? middle(left, right) : 0));
}

function search({ target }) {
  const text = target.value.trim().toLowerCase();
  const names = data.jobs.map((job) => job.toLowerCase());
  const job = names.includes(text) ? names.indexOf(text) : names.findIndex((name) => name.includes(text));
  target.setAttribute("aria-invalid", job < 0);
  $("found").textContent = job < 0 ? `${target.value.trim()}: ${whereIs(text)}` : "";
  if (text && job >= 0) showOrder(job);
}

function whereIs(text) {
  const { held = [], assumed = [], gone = [] } = data.past;
  const running = data.running.map(({ job }) => [job ?? "", "", "its last step is in progress"]);
  const others = [...held, ...assumed, ...running, ...gone.map((job) => [job, "", "gone from the file"])];
  return others.find(([job]) => job.toLowerCase() === text)?.[2] ?? "not found";
}

function download() {
  const file = new Blob([csvOf(view.operations, data.front[view.index])], { type: "text/csv" });
  const link = { href: URL.createObjectURL(file), download: `schedule-${view.index + 1}.csv` };
  Object.assign(document.createElement("a"), link).click();
}

data.front.forEach((_, index) => add($("schedule"), "option", {}, titleOf(index)));
add($("highlight"), "option", { value: "" }, "nothing");
if (data.front[0].moved) add($("highlight"), "option", { value: "moved 1" }, "moved steps");
for (const [kind, names] of [["job", data.jobs], ["machine", data.machines], ["fixture", fixtureNames], ["worker", data.workers]]) {
  const group = names.length && add($("highlight"), "optgroup", { label: `${kind === "fixture" ? week.word : kind}s` });
  names.forEach((name, i) => add(group, "option", { value: `${kind} ${i}` }, name));
}
for (const job of data.jobs) add($("jobs"), "option", { value: job });
for (const note of data.notes) add($("notes").lastElementChild, "li", {}, note);
$("notes").hidden = !data.notes.length;
const shownKeys = {
  closed: Object.values(week.closed).flat().some((periods) => periods.length),
  due: week.dues.some((due) => due !== null),
  setup: week.word === "fixture" && fixtureNames.length,
  change: data.front.some(({ rows }) => rows.some((row) => row[9])),
  running: data.running.length,
  moved: data.front[0].moved,
  bounds: data.bounds,
  tardiness: data.objectives.includes("tardiness"),
  changes: data.front[0].further.includes("changes") || data.objectives.includes("changes"),
};
for (const [name, shown] of Object.entries(shownKeys)) {
  for (const key of document.querySelectorAll(`.key-${name}`)) key.hidden = !shown;
}
$("counted").textContent = week.openings.length && !week.elapsed ? "working time" : "time";
$("bounds").textContent = `The front has ${data.front.length} schedule${data.front.length > 1 ? "s" : ""}. ${data.bounds}`;
$("schedule").onchange = (event) => choose(event.target.selectedIndex);
$("highlight").onchange = ({ target }) => (target.value.startsWith("job") ? showOrder(Number(target.value.slice(4))) : highlight());
$("search").onchange = search;
$("close").onclick = () => toggleHighlight("");
addEventListener("scroll", () => $("details").stays || showDetails(null), true);
$("zoom-in").onclick = () => zoomBy(2);
$("zoom-out").onclick = () => zoomBy(0.5);
$("zoom-fit").onclick = () => zoomBy(0);
$("download").onclick = download;
$("print").onclick = () => print();
for (const chart of charts) {
  chart.box.onscroll = () => {
    for (const other of charts) other.box.scrollLeft = chart.box.scrollLeft;
    chart.scrolled();
    if (!matchMedia("print").matches) noteWindow();
  };
}
onbeforeprint = () => {
  document.body.style.setProperty("--printed-names", `${namesWidth}px`);
  noteWindow();
  drawPaper(charts, view, PRINT_WIDTH - namesWidth);
};
onafterprint = () => {
  const [from] = view.seen;
  requestAnimationFrame(() => (charts[0].box.scrollLeft = from > week.origin ? charts[0].x(from) : 0));
};
let drawnWidth = innerWidth; // a phone's height changes as it scrolls
onresize = () => {
  if (innerWidth !== drawnWidth && !matchMedia("print").matches) drawCharts();
  drawnWidth = innerWidth;
};
onhashchange = onpageshow = showFromAddress;
showFromAddress();
