// Polls the process and fills in the page. Text goes in by textContent only.
import { drawLanes, drawSignals } from "./plot.js";
import { drawMap } from "./map.js";

const maxRows = 10, maxColumns = 4, maxTiles = 30;
const byId = (id) => document.getElementById(id);
const marks = { running: "▶", local: "▶", manual: "✎", waiting: "…", completed: "✓", interrupted: "■" };
const tones = { running: "running", local: "local", manual: "manual", waiting: "waiting", completed: "ended", interrupted: "ended" };
const toneOf = (robot) => tones[robot.state] ?? "stopped";
const isLive = (robot) => !["ended", "stopped"].includes(toneOf(robot));
const isOnSpare = (robot) => robot.state === "running" && robot.bans !== undefined;
const wordsOf = (robot) => (isOnSpare(robot) ? `on ${robot.origin}` : robot.state);
const stateOf = (robot) => `${marks[robot.state] ?? "✕"} ${wordsOf(robot)}`;
const latencyOf = (robot) => (robot.latency_ms > 0 ? `${robot.latency_ms.toFixed(1)} ms` : "–");

let setup, state, selected, ended = false;

function put(id, text) {
  if (byId(id).textContent !== String(text)) byId(id).textContent = text;
}

function fillTable(id, rows) {
  byId(id).replaceChildren();
  for (const cells of rows) {
    const row = byId(id).insertRow();
    for (const text of cells) row.insertCell().textContent = text;
  }
}

const clip = (rows) => (rows.length > maxRows ? [...rows.slice(0, maxRows - 1), rows[0].map(() => "⋮")] : rows);
const digits = (x) => (x === null ? "–" : Math.abs(x) < 1e4 ? x.toFixed(4) : x.toExponential(2));

function showSides(detail) {
  const heads = (detail?.request.cols ?? []).slice(0, maxColumns);
  fillTable("knows", detail ? [...clip(detail.column.map((x, i) => [detail.signals[i], digits(x)])), ...clip(detail.u.map((x, i) => [`u${i + 1}`, digits(x)]))] : []);
  fillTable("sees", clip((heads[0] ?? []).map((_, row) => heads.map((column) => column[row] + "…"))));
  const { columns, bytes, scheme } = detail?.request ?? {};
  if (scheme === "masks") return put("wire", `${bytes} bytes: each value under a one-time mask, with its tag beside it. The first row says whether this robot was served.`);
  put("wire", columns ? `${(bytes / 1024).toFixed(1)} KiB of ciphertexts.` + (columns > 1 ? ` One of the ${columns} columns is real.` : "") + (scheme === "bgv" ? " The gains are encrypted too." : "") : "");
}

// newsOf says what has befallen a robot, and how it goes on.
function newsOf(robot) {
  const news = robot.attack ? [`Attacked with ${robot.attack}.`] : [];
  if (robot.state !== "tampered" || setup.clouds > 1) {
    for (const { cloud, at } of robot.bans ?? []) news.push(`Cloud ${cloud} failed a check, and is banned from step ${at} on.`);
  }
  if (robot.reason) news.push(`Stopped: ${robot.reason}.`);
  if (isOnSpare(robot)) news.push(`The robot goes on with ${robot.origin}.`);
  if (robot.state === "local") news.push("The robot computes its own inputs.");
  if (robot.state === "manual") news.push("The operator has the machine.");
  return news.join(" ");
}

function showRobot(robot, detail) {
  put("name", robot.id);
  put("state", stateOf(robot));
  byId("state").className = `badge ${toneOf(robot)}`;
  put("reason", newsOf(robot));
  byId("reason").hidden = newsOf(robot) === "";
  byId("reason").className = robot.wrong_inputs > 0 ? "stopped" : toneOf(robot);
  put("steps", detail?.steps > 0 ? `${robot.steps} / ${detail.steps}` : robot.steps);
  put("latency", latencyOf(robot));
  put("missed", robot.missed);
  put("wrong", robot.wrong_inputs);
  byId("accepted").hidden = !robot.attack && robot.wrong_inputs === 0;
  byId("accepted").className = robot.wrong_inputs > 0 ? "stopped" : "";
  byId("sources").hidden = !(detail?.lanes.length > 1);
  if (detail) put("odds", `With these checks, ${detail.odds}.`);
  if (detail) drawLanes(detail, isLive(robot) ? robot.origin : undefined);
}

function showAttack(robot) {
  const offer = setup.attacks.find((a) => a.name === byId("attacks").value);
  const isBanned = robot.bans?.some(({ cloud }) => cloud === 1) ?? false;
  let summary = offer ? `It ${offer.summary}.` : "";
  if (offer?.unsuited) summary = `Does not suit this loop: ${offer.unsuited}.`;
  if (isBanned && isLive(robot)) summary = `${robot.id} takes nothing more from cloud 1.`;
  put("launch", `Attack ${robot.id}`);
  put("summary", summary);
  byId("launch").disabled = ended || !isLive(robot) || isBanned || Boolean(offer?.unsuited);
}

function showFleet() {
  const counts = new Map();
  state.robots.forEach((robot, i) => {
    counts.set(robot.state, (counts.get(robot.state) ?? 0) + 1);
    const tile = byId("fleet").children[i], style = toneOf(robot) + (robot.bans ? " banning" : "");
    if (tile.className !== style) tile.className = style;
    tile.ariaPressed = robot.id === selected;
    tile.title = `${robot.id}: ${wordsOf(robot)}`;
    if (state.robots.length > maxTiles) return;
    tile.children[1].textContent = stateOf(robot);
    tile.children[2].textContent = robot.bans && setup.clouds > 1 ? `cloud ${robot.bans.map((b) => b.cloud).join(", ")} banned` : `${latencyOf(robot)} · ${robot.missed} missed`;
  });
  const parts = [...counts].sort().map(([name, n]) => `${n} ${name}`);
  const banning = state.robots.filter((robot) => robot.bans && robot.state !== "tampered").length;
  if (banning > 0) parts.push(`${banning} banned a cloud`);
  put("tally", (ended ? "The run has ended: " : "") + parts.join(" · "));
}

// fleetPanels returns the metrics and totals against their limits, and who took part in a team's results.
function fleetPanels(detail) {
  const panelOf = ({ unit, clause, times, values, limits, at_least }, title, label, span) => ({
    title: title + (unit ? ` [${unit}]` : ""), note: clause, times, span,
    lines: [["series s0", label, values], ["limit", "limit", limits], ["limit", "least", at_least]].filter(([, , row]) => row.some((x) => x !== null)),
  });
  const panels = [
    ...(state.metrics ?? []).map((metric) => panelOf(metric, metric.name, metric.name, [])),
    ...(state.totals ?? []).map((total) => panelOf(total, `Total ${total.name}`, "total", [0])),
  ];
  if (setup.members > 0) {
    const title = `Members present, of ${setup.members}`, lines = [["series s0", `as ${detail.id} verified it`, detail.present]];
    panels.push({ title, times: detail.times, span: [0, setup.members], lines, low: true });
  }
  return panels;
}

function show() {
  if (!state) return;
  const robot = state.robots.find((r) => r.id === selected);
  const detail = state.detail?.id === selected ? state.detail : undefined;
  showFleet();
  showRobot(robot, detail);
  showAttack(robot);
  showSides(detail);
  if (detail) drawSignals(detail, fleetPanels(detail), (robot.bans ?? []).filter(() => robot.state !== "tampered").map(({ at }) => (at * setup.period_ms) / 1000));
  if (setup.wheeled) {
    const path = (r) => (r.id === detail?.id ? detail.path : setup.paths[r.id]);
    drawMap(state.robots.map((r) => ({ ...r, path: path(r), tone: toneOf(r), news: r.bans || toneOf(r) === "stopped" ? wordsOf(r) : "" })), state.outlines ?? [], selected);
  }
}

function select(event) {
  selected = event.target.closest("[data-robot]")?.dataset.robot ?? selected;
  show();
}

async function launch(event) {
  event.preventDefault();
  const body = JSON.stringify({ robot: selected, attack: byId("attacks").value });
  const response = await fetch("api/attack", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  if (!response.ok) alert(await response.text());
}

function build() {
  put("about", `${setup.scenario} · period ${setup.period_ms} ms · ${setup.encryption}`);
  const mapMarks = "✕: stopped" + (setup.clouds > 1 ? ". Red ring: a ban" : "") + (setup.members > 1 ? ". Outline: the team" : "");
  put("key", setup.wheeled ? `The map is in metres. Dashed: the reference. Solid: the path driven. ${mapMarks}. The rest is over seconds.` : "Over seconds. A fine dashed line is the reference, and a dotted one a bound.");
  byId("stage").classList.toggle("wheeled", setup.wheeled);
  const usual = ["copy", "offset"].find((name) => setup.attacks.some((a) => a.name === name && !a.unsuited));
  for (const { name } of setup.attacks) byId("attacks").add(new Option(name, name, false, name === usual));
  byId("attack").hidden = setup.attacks.length === 0;
  if (setup.clouds > 1) put("target", "Make cloud 1 cheat");
  byId("stage").classList.toggle("team", setup.members > 1);
  byId("fleet").classList.toggle("crowd", state.robots.length > maxTiles);
  byId("fleet").hidden = state.robots.length === 1;
  for (const { id } of state.robots) {
    const tile = byId("fleet").appendChild(document.createElement("button"));
    tile.dataset.robot = id;
    if (state.robots.length > maxTiles) continue;
    tile.append(...["b", "span", "small"].map((tag) => document.createElement(tag)));
    tile.firstChild.textContent = id;
  }
  byId("fleet").addEventListener("click", select);
  byId("plot").addEventListener("pointerdown", select); // its nodes do not last a whole click
  byId("attacks").addEventListener("change", show);
  byId("attack").addEventListener("submit", launch);
  addEventListener("resize", show);
}

const get = async (path) => (await fetch(path)).json();

[setup, state] = await Promise.all([get("api/setup"), get("api/state")]);
selected = state.robots[0].id;
build();
const pollEvery = Math.max(150, state.robots.length); // ms
while (!ended) {
  try {
    state = await get(`api/state?robot=${selected}`);
    ended = !state.robots.some(isLive);
  } catch {
    ended = true; // the process has gone
  }
  show();
  await new Promise((resolve) => setTimeout(resolve, pollEvery));
}
