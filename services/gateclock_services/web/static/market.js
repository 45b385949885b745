// The market at a glance: the timeline, the open gates, prices, the mix and flows.

import * as book from "./book.js";
import * as lanes from "./lanes.js";
import { byId, make, number, options, plot, table } from "./dom.js";
import { call, clearedDays, countdown, localTime, openGates, session, whenChanged } from "./session.js";

const WAITING = "This appears when the day-ahead auction has cleared.";

const drawPlots = whenChanged(async (day) => {
  const figures = session.state.heads.day_ahead ? await call("room/market", { day }) : {};
  plot("prices", figures.prices, WAITING);
  plot("mix", figures.mix, WAITING);
  for (const name of ["flows", "traded", "markets", "reserve", "grid"]) {
    byId(`${name}-card`).hidden = !figures[name]?.data.length;
    plot(name, figures[name], "");
  }
  byId("limits-card").hidden = !figures.limits?.length;
  table("limits", ["Limit", "#Cycles", "#MW", "#Highest shadow price", "#Overload, MW"],
    (figures.limits ?? []).map(([name, ...numbers]) => [name, ...numbers.map(number)]), "");
});

const tile = (label, value, note, troubled) =>
  make("div", { className: troubled ? "tile troubled" : "tile" }, make("span", {}, label), make("strong", {}, value), make("span", {}, note));

function tiles({ market, heads, bids, cycles, now }) {
  const unit = `${market.currency}/MWh`;
  const zones = now.map(({ zone, start, price, status, balancing, unmet_mw }) => {
    const ahead = price === null ? "no trade" : number(price), label = `${zone}, ${start}`;
    if (unmet_mw || [market.floor, market.cap].includes(balancing)) return tile(label, number(balancing), `${unit} in balancing; day-ahead ${ahead}`, true);
    if (status === "shortage") return tile(label, ahead, `${unit}, shortage`, true);
    return tile(label, ahead, balancing === undefined ? `${unit} day-ahead` : `${unit}; balancing ${number(balancing)}`);
  });
  byId("tiles").replaceChildren(...zones,
    tile("Bids taken", number(bids.accepted), `${number(bids.refused)} refused`),
    tile("Cycles settled", number(heads.settlement), `of ${number(cycles)}`));
}

function timeline({ day, cycles }) {
  const cells = cycles.map(({ start, stage }, at) => make("i", { className: stage, title: `Period ${at + 1}, ${start}: ${stage}` }));
  const counts = Object.entries(Object.groupBy(cycles, (each) => each.stage)).map(([stage, all]) => `${all.length} ${stage}`);
  const quarters = new Set([0, 1, 2, 3].map((quarter) => Math.floor((quarter * cycles.length) / 4)));
  const marks = cycles.length % 4 ? [cycles[0].start] : [...quarters].map((at) => cycles[at].start);
  return make("div", { className: "day" }, `${day}: ${counts.join(", ")}`,
    make("div", { className: cycles.length > 100 ? "cycles dense" : "cycles", ariaHidden: "true" }, ...cells),
    make("div", { className: "hours", ariaHidden: "true" }, ...[...marks, ""].map((mark) => make("span", { style: "width: 0" }, mark))));
}

export function tick() {
  const rows = openGates().map((gate) => [gate.label, countdown(Date.parse(gate.closes_at)) ?? localTime(gate.closes_at)]);
  table("gates", ["Auction", "#Closes"], rows, "No gate is open.");
  lanes.tick();
}

export async function update() {
  const { state } = session;
  tiles(state);
  byId("timeline").replaceChildren(...state.timeline.map(timeline));
  await lanes.update();
  await book.update();
  options("market-day", [["", "Current"], ...clearedDays()]);
  await drawPlots(byId("market-day").value || state.today, state.heads);
}
