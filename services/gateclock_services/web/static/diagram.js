// The system as boxes and lines, with a dot for each bid, job and result that moves along them.

import { byId, make } from "./dom.js";

const HOP_MS = 350, MOST_DOTS = 60;
const calm = matchMedia("(prefers-reduced-motion: reduce)");
const boxes = new Map();
let layout = "", edges = [];

const processBox = ({ name, pid, state, restarts, role }) => ({
  key: `process ${name}`, title: name, kind: `process ${role ?? ""} ${state === "running" ? "" : state === "ended" ? "ended" : "troubled"}`,
  note: [role, state !== "running" ? state : !role && pid && `id ${pid}`, restarts && state === "running" && `restarted ${restarts}×`].filter(Boolean).join(", "),
});

// Each stage is a heading and its boxes. A path is the keys of the boxes that something passes.
function describe({ processes, queues }) {
  const of = (...services) => processes.filter((process) => services.includes(process.service)).map(processBox);
  const keys = (...services) => of(...services).map((box) => box.key);
  const markets = queues.filter((queue) => queue.bids !== null);
  const withRole = (role) => processes.filter((process) => process.role === role).map(processBox).map((box) => box.key);
  const replicated = keys("sentinel").length > 0;
  const stages = [
    ["Bidders", of("participants", "web")],
    ["Bid streams", markets.map(({ name, label, bids }) => ({ key: `stream ${name}`, title: label, kind: "stream", note: `${bids} bids waiting` }))],
    ["Gates", of("clock")],
    ["Job queues", queues.map(({ name, label, due, attempt }) =>
      ({ key: `queue ${name}`, title: label, kind: `queue ${attempt > 1 ? "troubled" : ""}`, note: `${due} due${attempt > 1 ? `, try ${attempt}` : ""}` }))],
    ["Workers", of(...queues.map((queue) => queue.service), "metering")],
    ["Stored", [...(replicated ? [] : of("redis")), { key: "logs", title: "Results and ledger", kind: "stream", note: "in Redis" }, ...of("recorder")]],
    ...(replicated ? [["Redis", of("redis", "sentinel")]] : []),
  ];
  const clock = keys("clock"), pairs = (from, to) => from.flatMap((one) => to.map((other) => [one, other]));
  const streams = markets.map(({ name }) => `stream ${name}`);
  const lines = [
    ...pairs(keys("participants", "web"), streams), ...pairs(streams, clock), ...pairs(keys("metering", "recorder"), ["logs"]),
    ...pairs(["logs"], withRole("primary")), ...pairs(withRole("primary"), withRole("replica")),
    ...queues.flatMap(({ name, service }) => [...pairs(clock, [`queue ${name}`]), ...pairs([`queue ${name}`, "logs"], keys(service))]),
  ];
  return { stages, lines, keys };
}

function centre(key) {
  const box = boxes.get(key).getBoundingClientRect(), frame = byId("diagram").getBoundingClientRect();
  return [box.x + box.width / 2 - frame.x, box.y + box.height / 2 - frame.y];
}

function drawEdges() {
  const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
  path.setAttribute("d", edges.map(([from, to]) => `M${centre(from)}L${centre(to)}`).join(""));
  byId("edges").replaceChildren(path);
}

function send(kind, path, delay = 0) {
  const stops = path.filter((key) => boxes.has(key));
  if (calm.matches || stops.length < 2 || byId("diagram").querySelectorAll(".dot").length >= MOST_DOTS) return;
  const dot = make("i", { className: `dot dot-${kind}` });
  byId("diagram").append(dot);
  const frames = stops.map(centre).map(([x, y]) => ({ transform: `translate(${x}px, ${y}px)`, opacity: 1 }));
  dot.animate(frames, { duration: HOP_MS * (stops.length - 1), delay }).onfinish = () => dot.remove();
}

function animate({ type, data }, queues, keys, delay) {
  const queue = queues.find(({ name, logs }) => name === (type === "settled" ? "settlement" : data.market) || logs.includes(data.queue));
  const [clock] = keys("clock"), job = queue && [clock, `queue ${queue.name}`, keys(queue.service)[0]];
  if (type === "gate_closed") send("bid", [`stream ${data.market}`, clock], delay);
  else if (type === "metered") send("result", [keys("metering")[0], "logs"], delay);
  else if (type === "recorded") send("result", ["logs", keys("recorder")[0]], delay);
  else if (type === "job_lost" || type === "job_failed") send("retry", job, delay);
  else if (type === "cleared" || type === "settled") {
    send("job", job, delay);
    send("result", [job.at(-1), "logs"], delay + 2 * HOP_MS);
  }
}

// `fresh` are the events since the last call, and `bids` how many each market's streams have gained.
export function draw(system, fresh, bids) {
  const { stages, lines, keys } = describe(system);
  const shape = JSON.stringify(stages.map(([, own]) => own.map((box) => box.key)));
  if (shape !== layout) {
    layout = shape;
    boxes.clear();
    const node = ({ key }) => boxes.set(key, make("div", {}, make("strong"), make("span"))).get(key);
    byId("stages").replaceChildren(...stages.map(([title, own]) => make("div", { className: "stage" }, make("h3", {}, title), make("div", {}, ...own.map(node)))));
  }
  for (const { key, title, note, kind } of stages.flatMap(([, own]) => own)) {
    const box = Object.assign(boxes.get(key), { className: `box ${kind}` });
    [box.firstChild.textContent, box.lastChild.textContent] = [title, note];
  }
  edges = lines;
  drawEdges();
  const senders = keys("participants");
  for (const [name, count] of bids) {
    for (let bid = 0; bid < Math.min(count, 6); bid++) send("bid", [senders[bid % senders.length], `stream ${name}`], 100 * bid);
  }
  fresh.forEach((event, at) => animate(event, system.queues, keys, (700 * at) / fresh.length));
}

window.addEventListener("resize", drawEdges);
