// Draws the map of a wheeled fleet, or one robot's signals over time.

const svg = document.getElementById("plot");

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
function axes(points, equal) {
  const left = 44, bottom = 20, width = svg.clientWidth - left, height = svg.clientHeight - bottom;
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
  for (const y of ticks(ys, height / 70)) {
    const [, py] = place([0, y]);
    shape(svg, "path", { class: "grid", d: `M${left} ${py}h${width}` });
    shape(svg, "text", { x: left - 6, y: py + 4, "text-anchor": "end" }, Math.abs(y) >= 1e4 ? y.toExponential() : y);
  }
  return place;
}

function line(parent, style, points, place) {
  const pixels = points.filter((p) => Number.isFinite(p[1])).map((p) => place(p).map((v) => v.toFixed(1)));
  if (pixels.length > 0) shape(parent, "path", { class: style, d: "M" + pixels.join("L") });
}

export function drawMap(paths, robots, selected, toneOf) {
  const place = axes(robots.flatMap((r) => [...paths[r.id], ...r.trail]), true);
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
      shape(group, "text", { class: "name", x, y: y - 17 * size - 5 }, tone === "stopped" ? `${robot.id} ${robot.state}` : robot.id);
    }
  }
}

export function drawSignals(detail, tone) {
  const over = (rows) => (rows[0] ?? []).slice(0, 6).map((_, i) => rows.map((row, k) => [detail.times[k], row[i]]));
  const ys = over(detail.y), rs = over(detail.r), place = axes([...ys, ...rs].flat(), false);
  const group = shape(svg, "g", { class: tone });
  for (const r of rs) line(group, "planned", r, place);
  ys.forEach((y, i) => {
    line(group, "trail", y, place);
    const [x, top] = place(y.at(-1));
    shape(group, "text", { class: "name", x: x + 16, y: top + 4 }, `y${i + 1}`);
  });
}
