// Draws the map of a wheeled fleet.
import { axes, line, shape } from "./plot.js";

function around(points) {
  const known = points.filter((p) => Number.isFinite(p[0]) && Number.isFinite(p[1]));
  return [Math.min, Math.max].map((pick) => [0, 1].map((i) => known.reduce((a, p) => pick(a, p[i]), known[0]?.[i] ?? 0)));
}

// scene returns the corners of what the map shows. A robot that runs away must not
// shrink the references to a speck.
function scene(robots) {
  const all = around(robots.flatMap((r) => [...r.path, ...r.trail]));
  if (robots.some((r) => r.trail.length > 0 && r.path.length === 0)) return all;
  const [low, high] = around(robots.flatMap((r) => [...r.path, ...r.trail.slice(0, 1), r.goal ?? []]));
  const margin = Math.max(high[0] - low[0], high[1] - low[1], 0.5) / 2;
  return [all[0].map((x, i) => Math.max(x, low[i] - margin)), all[1].map((x, i) => Math.min(x, high[i] + margin))];
}

// drawMap takes robots that also have their path, their tone, and any news for their label.
// Of a team's outlines, the last is the present one.
export function drawMap(robots, outlines, selected) {
  const svg = document.getElementById("plot"), names = [];
  const place = axes(svg, scene(robots), true);
  const size = Math.max(0.55, Math.min(outlines.length > 0 ? 1 : 1.3, Math.sqrt((svg.clientWidth * svg.clientHeight) / robots.length) / 170));
  const within = (x, low, high) => Math.min(Math.max(x, low), high);
  outlines.forEach((corners, i) => {
    const isPast = i < outlines.length - 1, pixels = corners.map(place);
    shape(svg, "polygon", { class: isPast ? "outline past" : "outline", points: pixels.join(" ") });
    if (isPast) for (const [cx, cy] of pixels) shape(svg, "circle", { class: "corner", cx, cy, r: 3.5 });
  });
  for (const robot of robots) line(svg, "planned", robot.path, place);
  for (const robot of robots.filter((r) => r.trail.length > 0)) {
    const group = shape(svg, "g", { class: robot.tone, "data-robot": robot.id });
    if (robot.trail.length > 1) line(group, "trail", robot.trail, place);
    for (const ban of (robot.bans ?? []).filter((b) => b.place && robot.state !== "tampered")) {
      const [cx, cy] = place(ban.place);
      shape(group, "circle", { class: "ban", cx, cy, r: 7 });
    }
    const pose = robot.trail.at(-1), [trueX, trueY] = place(pose);
    const x = within(trueX, 62, svg.clientWidth - 12), y = within(trueY, 12, svg.clientHeight - 32), isOff = Math.hypot(x - trueX, y - trueY) > 12;
    const transform = `translate(${x} ${y}) scale(${size})`;
    if (robot.tone === "stopped") shape(group, "path", { class: "cross", d: "M-7-7 7 7M-7 7 7-7", transform });
    else shape(group, "polygon", { class: "body", points: "13,0 -9,9 -4,0 -9,-9", transform: `${transform} rotate(${(-pose[2] * 180) / Math.PI})` });
    if (robot.id === selected && robots.length > 1) shape(group, "circle", { class: "halo", r: 17, transform });
    const news = isOff ? "is off the map" : robot.news, matters = robot.id === selected || news !== "";
    if (size > 0.55 || matters) {
      const at = { x: within(x, 110, svg.clientWidth - 65), y: y < 45 ? y + 17 * size + 14 : y - 17 * size - 5 };
      names[matters ? "unshift" : "push"](shape(group, "text", { class: "name", ...at }, news || outlines.length > 0 ? `${robot.id} ${news}` : `robot ${robot.id}`));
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
