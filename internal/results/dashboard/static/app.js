// Polls the process and fills in the page. Text goes in by textContent only.
import { drawMap, drawSignals } from "./plot.js";

const pollEvery = 150, maxRows = 10, maxColumns = 4;
const byId = (id) => document.getElementById(id);
const marks = { running: "▶", waiting: "…", completed: "✓", interrupted: "■" };
const tones = { running: "running", waiting: "waiting", completed: "ended", interrupted: "ended" };
const toneOf = (robot) => tones[robot.state] ?? "stopped";
const stateOf = (robot) => `${marks[robot.state] ?? "✕"} ${robot.state}`;
const isLive = (robot) => robot.state === "running" || robot.state === "waiting";
const latencyOf = (robot) => (robot.steps > 0 ? `${robot.latency_ms.toFixed(1)} ms` : "–");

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
  fillTable("knows", detail ? [...clip(detail.column.map((x, i) => [setup.signals[i], digits(x)])), ...clip(detail.u.map((x, i) => [`u${i + 1}`, digits(x)]))] : []);
  fillTable("sees", clip((heads[0] ?? []).map((_, row) => heads.map((column) => column[row] + "…"))));
  const { columns, bytes, scheme } = detail?.request ?? {};
  put("wire", columns ? `${(bytes / 1024).toFixed(1)} KiB of ciphertexts.` + (columns > 1 ? ` One of the ${columns} columns is real.` : "") + (scheme === "bgv" ? " The gains are encrypted too." : "") : "");
}

function showRobot(robot) {
  put("name", robot.id);
  put("state", stateOf(robot));
  byId("state").className = `badge ${toneOf(robot)}`;
  const attack = robot.attack ? `Attacked with ${robot.attack}. ` : "";
  put("reason", attack + (robot.reason ? `Stopped: ${robot.reason}.` : ""));
  byId("reason").hidden = !attack && !robot.reason;
  put("steps", setup.steps > 0 ? `${robot.steps} / ${setup.steps}` : robot.steps);
  put("latency", latencyOf(robot));
  put("missed", robot.missed);
  put("wrong", robot.wrong_inputs);
  byId("accepted").hidden = !robot.attack && robot.wrong_inputs === 0;
  byId("accepted").className = robot.wrong_inputs > 0 ? "stopped" : "";
  const offer = setup.attacks.find((a) => a.name === byId("attacks").value);
  put("launch", `Attack ${robot.id}`);
  put("summary", offer ? (offer.unsuited ? `Does not suit this loop: ${offer.unsuited}.` : `It ${offer.summary}.`) : "");
  byId("launch").disabled = ended || !isLive(robot) || Boolean(offer?.unsuited);
}

function showFleet() {
  const counts = new Map();
  state.robots.forEach((robot, i) => {
    counts.set(robot.state, (counts.get(robot.state) ?? 0) + 1);
    const tile = byId("fleet").children[i];
    tile.className = toneOf(robot);
    tile.setAttribute("aria-pressed", robot.id === selected);
    tile.children[1].textContent = stateOf(robot);
    tile.children[2].textContent = `${latencyOf(robot)} · ${robot.missed} missed`;
  });
  put("tally", (ended ? "The run has ended: " : "") + [...counts].sort().map(([name, n]) => `${n} ${name}`).join(" · "));
}

function show() {
  if (!state) return;
  const robot = state.robots.find((r) => r.id === selected);
  const detail = state.detail?.id === selected ? state.detail : undefined;
  showFleet();
  showRobot(robot);
  showSides(detail);
  if (setup.wheeled) drawMap(setup.paths, state.robots, selected, toneOf);
  if (detail) drawSignals(setup, detail);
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
  put("odds", `With these checks, ${setup.odds}.`);
  put("key", setup.wheeled ? "The map is in metres. Dashed: the reference. Solid: the path driven. ✕: stopped. Inputs are over seconds." : "Over seconds. A fine dashed line is the reference, and a dotted one a bound.");
  byId("stage").classList.toggle("wheeled", setup.wheeled);
  for (const { name } of setup.attacks) byId("attacks").add(new Option(name, name, false, name === "copy"));
  byId("attack").hidden = setup.attacks.length === 0;
  byId("fleet").hidden = state.robots.length === 1;
  for (const { id } of state.robots) {
    const tile = byId("fleet").appendChild(document.createElement("button"));
    tile.dataset.robot = id;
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
