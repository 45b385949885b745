// The processes with their restarts, the operator's faults, the feed of events, and gate timing.

import * as diagram from "./diagram.js";
import { actionButton, attempt, byId, make, plot, table } from "./dom.js";
import { call, isOperator, localTime, session } from "./session.js";

const FAULTS = { kill: "Kill", freeze: "Freeze", kill_in_job: "Kill in next job" };
const WORDING = {
  clock_changed: ({ data }) => `The clock is ${data.status}`,
  gate_opened: ({ auction }) => `Gate opened: ${auction?.label}`,
  gate_closed: ({ auction }) => `Gate closed: ${auction?.label}`,
  cleared: ({ auction }) => `Cleared: ${auction?.label}`,
  bids_refused: ({ data }) => `${data.count} refused at ${data.auction}`,
  metered: ({ data }) => `Metered period ${data.period}`,
  settled: ({ data }) => `Settled period ${data.period}`,
  recorded: ({ data }) => `Recorded ${data.day}`,
  declared_missing: ({ data }) => `No ${data.what} came for period ${data.period}`,
  job_lost: ({ data }) => `The ${data.queue} job ${data.index} lost its worker, and is tried again`,
  job_failed: ({ data }) => `The ${data.queue} job ${data.index} failed on try ${data.count}`,
  fault_caused: ({ data }) => `Fault on purpose: ${FAULTS[data.what]?.toLowerCase() ?? data.what}, ${data.process}`,
  process_died: ({ data }) => `${data.process} ${data.ending}, and is restarted`,
  outage: ({ data }) => `${data.unit} is out from ${localTime(data.start)} to ${localTime(data.end)}`,
  result_late: ({ data }) => `${data.late} came too late for offers to ${data.auction}`,
  failover: () => "Failover: another Redis server is now the primary",
  run_ended: ({ data }) => `The run has ${data.status}`,
};
let before = null;

function feed(id, events, ifNone) {
  const item = (event) => make("li", {}, make("time", {}, localTime(event.time)), event.text ?? WORDING[event.type]?.(event) ?? event.type.replaceAll("_", " "));
  byId(id).replaceChildren(...(events.length ? events.toReversed().map(item) : [make("li", {}, ifNone)]));
}

const cause = (process, fault) => attempt("No fault was caused", () => call("room/faults", { process, fault }, { method: "POST" }));

function faultButtons({ name, takes_faults, takes_jobs }) {
  const button = ([fault, text]) => actionButton(text, `${text}: ${name}`, cause(name, fault));
  return make("span", { className: "actions" }, ...Object.entries(FAULTS).slice(0, !takes_faults ? 0 : takes_jobs ? 3 : 2).map(button));
}

function drawProcesses(processes) {
  const operator = isOperator() && processes.some((process) => process.takes_faults);
  const death = ({ last_death, died_us }) => (last_death ? `${new Date(died_us / 1000).toLocaleTimeString("sv")}, ${last_death.replace("was ", "")}` : "");
  const primary = processes.find((process) => process.role === "primary" && process.takes_faults);
  byId("fault-note").hidden = !operator;
  byId("kill-primary").hidden = !(operator && primary);
  byId("kill-primary").disabled = primary?.state !== "running";
  byId("kill-primary").onclick = cause(primary?.name, "kill");
  table("processes", ["Process", ...(operator ? ["Fault"] : []), "State", "#Id", "#Restarts", "Last death", "#MB"], processes.map((process) =>
    [process.name, ...(operator ? [faultButtons(process)] : []), process.role ? `${process.role}, ${process.state}` : process.state, process.pid ?? "", process.restarts ?? "", death(process), process.memory_mb ?? ""]),
  "No process is running.");
}

export async function update() {
  const system = await call("room/system");
  const known = new Set(before?.events.map((event) => event.id));
  const gained = ({ name, bids }) => [name, bids - before.queues.find((queue) => queue.name === name).bids];
  diagram.draw(system, before ? system.events.filter((event) => !known.has(event.id)) : [], before ? system.queues.map(gained) : []);
  before = system;
  drawProcesses(system.processes);
  feed("incidents", system.incidents, "None so far.");
  feed("feed", system.events, session.state.market.status === "finished" ? "A finished run keeps no events." : "None so far.");
  if (!session.online) return;
  const figures = await call("room/timing");
  plot("lag", figures.lag, "No gate's closing was timed.");
  plot("publish", figures.publish, "No result was timed.");
}
