// Draws the map of a wheeled fleet, and one robot's signals over time.

const axisWidth = 50, axisHeight = 20;

// Everything is built from nodes and textContent, so no text can become markup.
function shape(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function extent(values) {
  const finite = values.filter(Number.isFinite);
  if (finite.length === 0) return [0, 1];
  const low = finite.reduce((a, b) => Math.min(a, b)), high = finite.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.07 || Math.abs(high) * 0.1 || 0.5;
  return [low - margin, high + margin];
}

function ticks([low, high], count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((f) => f * power >= rough) * power, out = [];
  for (let i = Math.ceil(low / step); i * step <= high && out.length < 40; i++) out.push(+(i * step).toPrecision(6));
  return out;
}

// axes draws a grid around the points, and returns the map from data to pixels.
function axes(svg, points, equal) {
  const left = axisWidth, width = svg.clientWidth - left, height = svg.clientHeight - axisHeight;
  let xs = extent(points.map((p) => p[0])), ys = extent(points.map((p) => p[1]));
  if (equal) {
    const perPixel = Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height);
    const fit = ([low, high], pixels) => [(low + high - perPixel * pixels) / 2, (low + high + perPixel * pixels) / 2];
    [xs, ys] = [fit(xs, width), fit(ys, height)];
  }
  const place = ([x, y]) => [left + ((x - xs[0]) / (xs[1] - xs[0])) * width, ((ys[1] - y) / (ys[1] - ys[0])) * height];
  svg.replaceChildren();
  for (const x of ticks(xs, width / 70)) {
    const [px] = place([x, 0]);
    shape(svg, "path", { class: "grid", d: `M${px} 0V${height}` });
    shape(svg, "text", { x: px, y: height + 15, "text-anchor": "middle" }, x);
  }
  for (const y of ticks(ys, Math.max(4, height / 70))) {
    const [, py] = place([0, y]);
    shape(svg, "path", { class: "grid", d: `M${left} ${py}h${width}` });
    shape(svg, "text", { x: left - 6, y: py + 4, "text-anchor": "end" }, Math.abs(y) >= 1e4 || (y !== 0 && Math.abs(y) < 1e-3) ? y.toExponential() : y);
  }
  return place;
}

function line(parent, style, points, place) {
  const pixels = points.filter((p) => Number.isFinite(p[1])).map((p) => place(p).map((v) => v.toFixed(1)));
  if (pixels.length > 0) shape(parent, "path", { class: style, d: "M" + pixels.join("L") });
}

export function drawMap(paths, robots, selected, toneOf) {
  const svg = document.getElementById("plot"), names = [];
  const place = axes(svg, robots.flatMap((r) => [...paths[r.id], ...r.trail]), true);
  const size = Math.max(0.55, Math.min(1.3, Math.sqrt((svg.clientWidth * svg.clientHeight) / robots.length) / 170));
  for (const robot of robots) line(svg, "planned", paths[robot.id], place);
  for (const robot of robots.filter((r) => r.trail.length > 0)) {
    const tone = toneOf(robot), group = shape(svg, "g", { class: tone, "data-robot": robot.id });
    line(group, "trail", robot.trail, place);
    const pose = robot.trail.at(-1), [x, y] = place(pose), transform = `translate(${x} ${y}) scale(${size})`;
    if (tone === "stopped") shape(group, "path", { class: "cross", d: "M-7-7 7 7M-7 7 7-7", transform });
    else shape(group, "polygon", { class: "body", points: "13,0 -9,9 -4,0 -9,-9", transform: `${transform} rotate(${(-pose[2] * 180) / Math.PI})` });
    if (robot.id === selected && robots.length > 1) shape(group, "circle", { class: "halo", r: 17, transform });
    if (size > 0.55 || robot.id === selected || tone === "stopped") {
      const name = shape(group, "text", { class: "name", x, y: y - 17 * size - 5 }, tone === "stopped" ? `${robot.id} ${robot.state}` : `robot ${robot.id}`);
      names[robot.id === selected || tone === "stopped" ? "unshift" : "push"](name);
    }
  }
  uncover(names);
}

// uncover removes each label that would cover an earlier one.
function uncover(labels) {
  const taken = [];
  for (const [label, a] of labels.map((label) => [label, label.getBBox()])) {
    if (taken.some((b) => a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height)) label.remove();
    else taken.push(a);
  }
}

const maxSeries = 8;

// groups returns the signals of each unit, which share an axis.
function groups(names) {
  const byUnit = new Map();
  names.slice(0, maxSeries).forEach(({ unit }, i) => byUnit.set(unit, [...(byUnit.get(unit) ?? []), i]));
  return [...byUnit];
}

// panel returns the nth legend and plot, and makes them on first use.
function panel(n) {
  const all = document.getElementById("signals");
  if (!all.children[n]) {
    const div = all.appendChild(document.createElement("div"));
    div.appendChild(document.createElement("p"));
    shape(div, "svg", { class: "plot", role: "img" });
  }
  return all.children[n].children;
}

function fillLegend(legend, title, entries) {
  legend.replaceChildren(Object.assign(document.createElement("b"), { textContent: title }));
  for (const [style, label] of entries) {
    const entry = legend.appendChild(document.createElement("span"));
    shape(shape(entry, "svg", { class: "plot", viewBox: "0 0 28 8" }), "path", { class: style, d: "M0 4H28" });
    entry.append(label);
  }
}

// drawSignals draws outputs and inputs over time. The map shows a wheeled robot's outputs.
export function drawSignals(setup, detail) {
  const over = (rows, i) => rows.map((row, k) => [detail.times[k], row[i]]);
  const kinds = [["y", "Outputs", detail.y], ["u", "Inputs", detail.inputs]].slice(setup.wheeled ? 1 : 0);
  const panels = kinds.flatMap((kind) => groups(setup.names[kind[0]]).map((group) => [...kind, ...group]));
  const hasReference = detail.r.some((row) => row.some((x) => x !== 0));
  const paired = hasReference && setup.names.r.length === setup.names.y.length;
  if (hasReference && !paired && !setup.wheeled) panels.unshift(...groups(setup.names.r).map((group) => ["r", "References", detail.r, ...group]));
  panels.forEach((_, n) => panel(n));
  panels.forEach(([symbol, title, rows, unit, members], n) => {
    const [legend, svg] = panel(n), names = setup.names[symbol];
    const entries = members.map((i) => [`series s${i}`, names[i].label]);
    if (n === 0 && detail.attack_at !== undefined) entries.push(["onset", "attack begins"]);
    fillLegend(legend, title + (unit ? ` [${unit}]` : "") + (names.length > maxSeries ? `, the first ${maxSeries}` : ""), entries);
    svg.setAttribute("aria-label", legend.textContent);
    const lines = members.map((i) => [`series s${i}`, over(rows, i)]);
    if (symbol === "y" && paired) lines.push(...members.map((i) => [`goal s${i}`, over(detail.r, i)]));
    // A bound that lies far from its signal would flatten it.
    const [low, high] = extent(lines.flatMap(([, points]) => points.map((p) => p[1]))), ends = [detail.times[0], detail.times.at(-1)];
    for (const i of members) {
      const near = (setup.bounds[symbol] ?? []).map((side) => side[i]).filter((x) => Number.isFinite(x) && Math.abs(x - (low + high) / 2) < 3.5 * (high - low));
      lines.push(...near.map((x) => [`bound s${i}`, ends.map((t) => [t, x])]));
    }
    const place = axes(svg, lines.flatMap(([, points]) => points), false);
    if (detail.attack_at !== undefined) shape(svg, "path", { class: "onset", d: `M${place([detail.attack_at, 0])[0]} 0V${svg.clientHeight - axisHeight}` });
    for (const [style, points] of lines) line(svg, style, points, place);
  });
}
