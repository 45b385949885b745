// The timeline: a lane for each market, with its gates and a countdown to the next.

import { byId, make } from "./dom.js";
import { call, countdown, localTime, marketNow, session, whenChanged } from "./session.js";

const HOUR_MS = 3600e3;
let timeline = null;

const share = (instant) => Math.min(1, Math.max(0, (instant - timeline.start) / (timeline.end - timeline.start)));
const percent = (part) => `${(100 * part).toFixed(2)}%`;

function lane([name, gates]) {
  const bars = gates.map(([opens, closes]) =>
    make("i", { style: `left: ${percent(share(opens))}; width: ${percent(share(closes) - share(opens))}` }));
  return make("div", { className: "lane" }, make("span", {}, session.state.market.markets[name]),
    make("div", { className: "track", ariaHidden: "true" }, ...bars, make("em")), make("span", { className: "next" }));
}

const load = whenChanged(async () => {
  timeline = await call("room/timeline");
  const marks = [0, 1, 2, 3, 4].map((fifth) => localTime(timeline.start + (fifth * (timeline.end - timeline.start)) / 5).slice(6));
  const axis = make("div", { className: "hours", ariaHidden: "true" }, ...[...marks, ""].map((mark) => make("span", { style: "width: 0" }, mark)));
  byId("lanes").replaceChildren(...Object.entries(timeline.lanes).map(lane), make("div", { className: "lane" }, make("span"), axis));
  tick();
});

function next(gates, now) {
  const coming = gates.filter(([, closes]) => closes > now).toSorted((one, other) => one[1] - other[1])[0];
  if (!coming) return "no gate soon";
  const [verb, instant] = coming[0] <= now ? ["closes", coming[1]] : ["opens", coming[0]], left = countdown(instant);
  return left ? `${verb} in ${left}` : `${verb} at ${localTime(instant).slice(6)}`;
}

export function tick() {
  const now = marketNow();
  Object.values(timeline?.lanes ?? {}).forEach((gates, at) => {
    const row = byId("lanes").children[at];
    row.querySelector("em").style.left = percent(share(now));
    row.querySelector(".next").textContent = next(gates, now);
    row.querySelectorAll("i").forEach((bar, gate) => { bar.className = gates[gate][1] <= now ? "past" : gates[gate][0] <= now ? "open" : ""; });
  });
}

export const update = () => load(Math.floor(Date.parse(session.state.market.time) / HOUR_MS));
