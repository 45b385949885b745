// Processes, queues and gate timing, and sign-in links for outside participants.

import { byId, options, plot, say, table } from "./dom.js";
import { api, call, isOperator, session, whenChanged } from "./session.js";

const drawTiming = async () => {
  const figures = await call("/room/timing");
  plot("lag", figures.lag, "No gate has closed yet.");
  plot("publish", figures.publish, "No result is published yet.");
};

const listOutsiders = whenChanged(async (operator) => {
  const names = operator ? await api("participants") : [];
  byId("outsiders").hidden = !names.length;
  options("invitee", names.map((name) => [name]));
});

byId("invite").onsubmit = async (event) => {
  event.preventDefault();
  try {
    const { token } = await api("tokens", { participant: byId("invitee").value }, { method: "POST" });
    say("invitation", `${location.origin}/trade#token=${token}`);
  } catch (error) {
    say("invitation", `No link was made: ${error.message}`);
  }
};

export async function update() {
  const { processes, missing, queues, market } = session.state;
  const ended = market.status === "finished";
  table("processes", ["Service", "State", "#Heard, s ago", "#Memory, MB"], [
    ...missing.map((name) => [name, ended ? "ended" : "⚠ not answering", "", ""]),
    ...processes.map((each) => [each.name, "running", each.silent_s.toFixed(1), each.memory_mb]),
  ], "No service is running.");
  table("queues", ["Queue", "#Jobs due"], Object.entries(queues).map(([name, jobs]) => [name.replace("_", "-"), jobs]));
  await listOutsiders(isOperator());
  await drawTiming();
}
