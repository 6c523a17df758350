// Draws signals over time, and has what the map shares with them.

const axisWidth = 50, axisHeight = 20;

// Everything is built from nodes and textContent, so no text can become markup.
export function shape(parent, tag, attributes, text) {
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
export function axes(svg, points, equal) {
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
  for (const y of ticks(ys, Math.max(height < 50 ? 2 : 4, height / 70))) {
    const [, py] = place([0, y]);
    shape(svg, "path", { class: "grid", d: `M${left} ${py}h${width}` });
    shape(svg, "text", { x: left - 6, y: py + 4, "text-anchor": "end" }, Math.abs(y) >= 1e4 || (y !== 0 && Math.abs(y) < 1e-3) ? y.toExponential() : y);
  }
  return place;
}

// line leaves a gap wherever a point has no value.
export function line(parent, style, points, place) {
  let d = "", pen = "M";
  for (const p of points) {
    if (Number.isFinite(p[0]) && Number.isFinite(p[1])) {
      const at = place(p).map((v) => Math.min(Math.max(v, -1e6), 1e6).toFixed(1));
      d += pen === "M" ? `M${at}h.1` : `L${at}`;
      pen = "L";
    } else pen = "M";
  }
  if (d) shape(parent, "path", { class: style, d });
}

// sharpen makes a signal's jumps upright, as figure.Sharpen does in the report.
function sharpen(points) {
  const change = (i) => (Number.isFinite(points[i]?.[1]) && Number.isFinite(points[i - 1]?.[1]) ? points[i][1] - points[i - 1][1] : 0);
  return points.flatMap((p, i) => {
    const now = change(i);
    return now !== 0 && Math.max(change(i - 1) / now, change(i + 1) / now) < 0.25 ? [[p[0], points[i - 1][1]], p] : [p];
  });
}

// drawLanes draws a strip for each origin of the inputs. The current one stands out.
export function drawLanes(detail, current) {
  const all = document.getElementById("lanes"), width = 1000, height = 10, scale = width / detail.periods;
  all.replaceChildren();
  for (const lane of detail.lanes) {
    const row = all.appendChild(document.createElement("div")), isBanned = lane.banned_at !== undefined;
    row.className = `from-${lane.source || "manual"}${lane.name === current ? " current" : ""}${isBanned ? " banned" : ""}`;
    row.appendChild(document.createElement("span")).textContent = lane.name;
    const strip = shape(row, "svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", "aria-hidden": true });
    if (isBanned) shape(strip, "rect", { class: "ban", x: lane.banned_at * scale, y: 4, width, height: 2 });
    const bars = lane.spells.map(([from, to, share]) => `M${from * scale} ${height}v${-height * Math.max(share, 0.25)}h${Math.max((to - from) * scale, 4)}V${height}z`);
    shape(strip, "path", { d: bars.join("") });
    row.appendChild(document.createElement("span")).textContent = isBanned ? `${lane.periods} · banned` : lane.periods;
  }
}

const maxSeries = 8;

// groups returns the signals of each unit, which share an axis.
function groups(names) {
  const byUnit = new Map();
  names.slice(0, maxSeries).forEach(({ unit }, i) => byUnit.set(unit, [...(byUnit.get(unit) ?? []), i]));
  return [...byUnit];
}

// keepPanels leaves the page with so many pairs of a legend and a plot.
function keepPanels(count) {
  const all = document.getElementById("signals");
  while (all.children.length > count) all.lastChild.remove();
  while (all.children.length < count) {
    const div = all.appendChild(document.createElement("div"));
    div.appendChild(document.createElement("p"));
    shape(div, "svg", { class: "plot", role: "img" });
  }
}

function fillLegend(legend, title, entries) {
  legend.replaceChildren(Object.assign(document.createElement("b"), { textContent: title }));
  for (const [style, label] of entries) {
    const entry = legend.appendChild(document.createElement("span"));
    shape(shape(entry, "svg", { class: "plot", viewBox: "0 0 28 8" }), "path", { class: style, d: "M0 4H28" });
    entry.append(label);
  }
}

// A panel has a title, times, and lines of a style, a label and values. It may have a
// note, a span that its axis takes in, and bounds.
function robotPanels(detail) {
  const column = (rows, i) => rows.map((row) => row[i]);
  const kinds = [["y", "Outputs", detail.y], ["u", "Inputs", detail.inputs]].slice(detail.wheeled ? 1 : 0);
  const hasReference = detail.r.some((row) => row.some((x) => x !== 0 && x !== null));
  const paired = hasReference && detail.names.r.length === detail.names.y.length;
  if (hasReference && !paired && !detail.wheeled) kinds.unshift(["r", "References", detail.r]);
  return kinds.flatMap(([symbol, title, rows]) => groups(detail.names[symbol]).map(([unit, members]) => {
    const names = detail.names[symbol], lines = members.map((i) => [`series s${i}`, names[i].label, column(rows, i), symbol === "y"]);
    if (symbol === "y" && paired) lines.push(...members.map((i) => [`goal s${i}`, "", column(detail.r, i)]));
    return {
      title: title + (unit ? ` [${unit}]` : "") + (names.length > maxSeries ? `, the first ${maxSeries}` : ""), times: detail.times, lines,
      bounds: members.flatMap((i) => (detail.bounds[symbol] ?? []).map((side) => [`bound s${i}`, side[i]])),
    };
  }));
}

// recordedPanels draws a long vector over its entries, as it was at several times.
function recordedPanels(detail) {
  return (detail.recorded ?? []).map(({ name, by_entry: byEntry, labels, lines }) => ({
    title: byEntry ? `${name}, by entry` : name, byEntry, times: byEntry ? lines[0].map((_, i) => i + 1) : detail.times,
    lines: lines.map((values, i) => [`series s${i}`, labels[i] === name ? "" : labels[i], values, byEntry]),
  }));
}

function drawPanel(svg, { times, lines, span = [], bounds = [] }, ends, moments) {
  const drawn = lines.map(([style, , values, isSmooth]) => {
    const points = values.map((x, k) => [times[k], x]);
    return [style, isSmooth ? points : sharpen(points)];
  });
  // A bound that lies far from its signal would flatten it.
  const [low, high] = extent(lines.flatMap(([, , values]) => values));
  for (const [style, x] of bounds) {
    if (Number.isFinite(x) && Math.abs(x - (low + high) / 2) < 3.5 * (high - low)) drawn.push([style, ends.map((t) => [t, x])]);
  }
  const place = axes(svg, [...drawn.flatMap(([, points]) => points), ...span.map((y) => [ends[0], y]), [ends[1], null]], false);
  for (const [style, , at] of moments) shape(svg, "path", { class: style, d: `M${place([at, 0])[0]} 0V${svg.clientHeight - axisHeight}` });
  for (const [style, points] of drawn) line(svg, style, points, place);
}

// drawSignals draws the fleet's panels, then one robot's outputs and inputs, and on
// all of them the times of its bans. The map shows a wheeled robot's outputs.
export function drawSignals(detail, fleetPanels, bans) {
  const panels = [...fleetPanels, ...robotPanels(detail), ...recordedPanels(detail)], moments = bans.map((at) => ["sequel", "a cloud is banned", at]);
  if (detail.attack_at !== undefined) moments.unshift(["onset", "attack begins", detail.attack_at]);
  keepPanels(panels.length);
  const nodes = document.getElementById("signals").children;
  panels.forEach((panel, n) => {
    const [legend, svg] = nodes[n].children, entries = panel.lines.filter(([, label]) => label !== "");
    nodes[n].className = panel.low ? "low" : "";
    fillLegend(legend, panel.title, n === 0 ? [...entries, ...new Map(moments)] : entries);
    if (panel.note) legend.append(Object.assign(document.createElement("span"), { className: "quiet", textContent: panel.note }));
    svg.setAttribute("aria-label", legend.textContent);
  });
  const ends = [0, Math.max(...panels.filter((panel) => !panel.byEntry).map((panel) => panel.times.at(-1)))];
  panels.forEach((panel, n) => { // once all have their sizes
    const svg = nodes[n].children[1];
    if (panel.byEntry) drawPanel(svg, panel, [1, panel.times.length], []);
    else drawPanel(svg, panel, ends, moments);
  });
}
