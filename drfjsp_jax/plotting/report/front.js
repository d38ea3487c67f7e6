// The front: one radio button per schedule.
const unitAfter = (k) => (data.timed[k] ? unit : "");

function titleOf(index) {
  const totals = data.front[index].point.map((value, k) => `${data.axes[k]} ${value ?? "unknown"}${unitAfter(k)}`);
  const mark = index === data.recommended ? " (recommended)" : "";
  return `${index + 1}${mark}: ${[...totals, data.front[index].further].filter(Boolean).join(", ")}`;
}

function drawFront(choose) {
  const svg = $("front");
  // It is drawn at its real size, so that its text is legible on a phone too.
  const width = Math.max(Math.min(svg.clientWidth, 640), 300);
  const [left, right] = [72, width - 14];
  svg.setAttribute("viewBox", `0 0 ${width} 300`);
  const axis = (key, from, to, count) => {
    const linear = data.linear[key];
    const bent = (value) => (linear ? Math.asinh(value / linear) : value);
    const known = data.front.map(({ point }) => point[key]).filter((value) => value !== null);
    const ends = (known.length ? [Math.min(...known), Math.max(...known)] : [0, 0]).map(bent);
    const margin = 0.05 * (Math.abs(ends[1] - ends[0]) || Math.abs(ends[0]) || 1);
    const [low, high] = [Math.min(...ends) - margin, Math.max(...ends) + margin];
    const powers = () => [0, ...Array.from({ length: 20 }, (_, k) => linear * 10 ** k)];
    const marks = (linear ? powers() : ticks(low, high, count)).filter((value) => low <= bent(value) && bent(value) <= high);
    const place = (value) => from + (((value === null ? high : bent(value)) - low) / (high - low)) * (to - from);
    return [place, marks.filter((value) => value >= 0 || known.some((other) => other < 0))];
  };
  const short = (value) => value.toLocaleString("en", { notation: Math.abs(value) < 1e5 ? "standard" : "compact", maximumSignificantDigits: 7 });
  const title = (key) => data.axes[key] + (data.timed[key] ? inUnit : "") + (data.linear[key] ? ", on a logarithmic scale" : "");
  const [x, xTicks] = axis(0, left, right, width / 90);
  const [y, yTicks] = axis(1, 260, 8, 8);
  for (const value of xTicks) {
    add(svg, "line", { class: "grid", x1: x(value), x2: x(value), y1: 8, y2: 260 });
    add(svg, "text", { x: x(value), y: 275, "text-anchor": "middle" }, short(value));
  }
  for (const value of yTicks) {
    add(svg, "line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) });
    add(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value));
  }
  add(svg, "text", { x: (left + right) / 2, y: 294, "text-anchor": "middle" }, title(0));
  add(svg, "text", { transform: "translate(12 134) rotate(-90)", "text-anchor": "middle" }, title(1));

  const places = data.front.map(({ point }) => [x(point[0]), y(point[1])]);
  // With further objectives, the line joins only those that are best in these two.
  const stairs = places.reduce((kept, place) => (kept.length && place[1] <= kept.at(-1)[1] ? kept : [...kept, place]), []);
  const steps = stairs.map(([a, b], i) => (i ? `H${a}V${b}` : `M${a} ${b}`));
  add(svg, "path", { class: "steps", d: steps.join("") });
  const points = places.map(([a, b], i) => {
    const d = i === data.recommended ? `M${a} ${b - 9}l9 9-9 9-9-9z` : `M${a - 5} ${b}a5 5 0 1 0 10 0a5 5 0 1 0-10 0`;
    return add(svg, "path", { class: "point", d, role: "radio", "aria-label": titleOf(i) });
  });

  const ring = add(svg, "circle", { class: "ring", r: 11 });
  svg.mark = (index) => ring.setAttribute("transform", `translate(${places[index]})`);

  // Points can overlap, so the pointer means the nearest one.
  const nearest = (event) => {
    if (!event.clientX && !event.clientY) return points.indexOf(event.target);
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const distances = places.map(([a, b]) => Math.hypot(a - at.x, b - at.y));
    const least = Math.min(...distances);
    return least < 30 ? distances.indexOf(least) : -1;
  };
  const go = (index) => {
    if (!points[index]) return;
    choose(index);
    points[index].focus({ preventScroll: true });
  };
  svg.onclick = (event) => go(nearest(event));
  svg.onpointermove = (event) => {
    const index = nearest(event);
    showDetails(index < 0 ? null : `Schedule ${titleOf(index)}`, event.clientX, event.clientY);
  };
  svg.onpointerleave = () => showDetails(null);
  svg.addEventListener("keydown", (event) => {
    const at = points.indexOf(event.target);
    const moves = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1 };
    const to = { ...moves, Home: 0, End: points.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    go(to);
  });
  return points;
}
