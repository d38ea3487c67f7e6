// The orders, one order's explanation, one resource's list, and how the resources are used.
function fill(table, titles, rows) {
  table.replaceChildren(...[table.caption].filter(Boolean));
  const head = add(add(table, "thead"), "tr");
  for (const title of titles) add(head, "th", { scope: "col" }, title);
  const body = add(table, "tbody");
  return rows.map(([name, ...values]) => {
    const row = add(body, "tr");
    add(row, "th", { scope: "row" }, name);
    for (const value of values) add(row, "td", {}, value ?? "");
    return row;
  });
}

function drawUse(by, { use, setup }) {
  const round = (time) => Number(time.toPrecision(10));
  const rows = use[by].map(([name, ...times]) => [name, ...times.slice(0, 4).map(round), `${Math.round(100 * times[4])}%`]);
  const sum = (column) => round(rows.reduce((total, row) => total + (row[column] || 0), 0));
  // With these, the column adds up to the schedule's setup time.
  const rest = round(Math.round(1e6 * (setup - sum(2))) / 1e6);
  if (rest) rows.push([by === "fixture" ? "changeovers" : "with no worker", "", rest, "", "", ""]);
  rows.push(["total", sum(1), sum(2), sum(3), "", ""]);
  const titles = [by === "fixture" ? week.word : by, ...["processing", "setup", "idle, mounted", "open"].map((title) => title + inUnit), "busy / open"];
  fill($(`${by}-use`), titles, rows).at(-1).className = "total";
}

// The lateness comes first, so that a phone shows it beside the name.
function drawOrders({ orders = [] }, onPick) {
  const details = new Map(data.jobs.map((job, k) => [job, week.details[k] ?? {}]));
  const shown = ["part", "quantity", "customer"].filter((key) => week.details.some((own) => own[key]));
  const dated = week.openings.length ? "" : inUnit;
  const rows = orders.map(([job, due, finish, lateBy, weight]) => [job, lateBy, due, finish, ...shown.map((key) => details.get(job)?.[key]), weight]);
  const unplanned = [...(data.past.held ?? []), ...(data.past.assumed ?? [])].map(([job, due, status]) => [job, "", due, status]);
  const titles = ["order", ...["late by", "due", "finish"].map((title) => title + dated), ...shown, "weight"];
  $("orders").hidden = !orders.length;
  fill($("orders"), titles, [...rows, ...unplanned]).slice(0, rows.length).forEach((row, k) => {
    const [job, , , lateBy] = orders[k];
    row.classList.toggle("late", Boolean(lateBy));
    if (!details.has(job)) return; // its last step is running
    row.firstChild.replaceChildren();
    add(row.firstChild, "button", { class: "link" }, job);
    row.onclick = () => onPick(data.jobs.indexOf(job));
  });
}

// What has become of the earlier plan's orders in this schedule.
function drawPast({ moved, newlyLate = [], quote = [] }, onPick) {
  const { begins, now, gone = [], held = [], assumed = [] } = data.past;
  const lists = {
    "Became late": newlyLate.map((job) => [job]),
    "New, and the date to quote": quote.map(([job, finish]) => [job, `${job}: ${finish}${undated}`]),
    "On hold": held.map(([job, , status]) => [job, job + status.replace("on hold", "")]),
    "Gone from the file": gone.map((job) => [job]),
    "Assumed finished": assumed.map(([job]) => [job]),
  };
  const list = $("past").lastElementChild;
  list.replaceChildren();
  for (const [title, orders] of Object.entries(lists).filter(([, orders]) => orders.length)) {
    add(list, "dt", {}, title);
    const names = add(list, "dd");
    for (const [job, text = job] of orders) {
      if (!data.jobs.includes(job)) add(names, "span", {}, text);
      else add(names, "button", { class: "link" }, text).onclick = () => onPick(data.jobs.indexOf(job));
    }
  }
  $("past").hidden = !moved && !list.children.length;
  $("earlier").textContent = moved
    ? `The earlier plan was made for ${begins}${undated}, and followed until ${now}${undated}. Steps moved: ${moved.length}.`
    : "Orders that are not planned";
}

const timeTitles = ["start", "end"].map((title) => title + (week.openings.length ? "" : inUnit));

function drawExplanation(job, { index, operations }) {
  const [name, { orders = [], waited }] = [data.jobs[job], data.front[index]];
  const [, due, finish, lateBy] = orders.find((order) => order[0] === name) ?? [];
  const verdict = lateBy ? `${lateBy}${undated} late` : "in time";
  $("verdict").textContent = due ? `${name} is due ${due}${undated} and finished ${finish}${undated}: ${verdict}` : `The steps of ${name}`;
  const steps = operations.filter((op) => op.job === job).sort((a, b) => a.step - b.step);
  const rows = steps.map((op, k) => [op.label, machineOf(op), ...spanOf(op), ...(waited ? [waited[name][k]] : [])]);
  fill($("steps"), ["step", "machine", ...timeTitles, ...(waited ? ["waited for"] : [])], rows);
  $("elsewhere").textContent = waited ? "" : `For its waits, run: drfjsp explain result.json "${name}" --pick ${index + 1}`;
}

// The work of one machine, fixture or worker, from when that is taken until it is free.
function drawList(by, name, steps) {
  const others = (op) => [by !== "machine" && machineOf(op), by !== "fixture" && fixtureNames[op.fixture], by !== "worker" && data.workers[op.worker]];
  const work = (op) => (by === "worker" && op.letGo < op.end ? "setup" : "");
  const running = data.running.filter((own) => own[by] === name && runningSpan(own, by).end > own.start);
  const rows = [
    ...running.map((own) => [own.job ?? "", own.job && own.label, ...spanOf(runningSpan(own, by)), runningWords({ kind: own.kind })]),
    ...steps
      .map((op) => ({ op, ...holding(op, by) }))
      .sort((a, b) => a.start - b.start)
      .map(({ op, ...span }) => [data.jobs[op.job], op.label, ...spanOf(span), [work(op), ...others(op), op.description].filter(Boolean).join(", ")]),
  ];
  $("verdict").textContent = `The work of ${name}`;
  fill($("steps"), ["order", "step", ...timeTitles, ""], rows);
  $("elsewhere").textContent = "The times include its setups.";
}
