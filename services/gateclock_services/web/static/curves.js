// Supply and demand of any auction that has cleared.

import { byId, empty, options, plot } from "./dom.js";
import { api, call, clearedDays, session, whenChanged } from "./session.js";

let auctions = [];

const loadAuctions = whenChanged(async (day) => {
  auctions = day ? await api("auctions", { day }) : [];
});

const draw = whenChanged(async (auction, period, zone) => {
  if (!auction) return empty("curves", "Bids stay sealed until their auction has cleared.");
  plot("curves", await call("/room/curves", { auction, period, zone }), "Nothing was offered in this zone.");
});

export async function update() {
  const { market, heads, today } = session.state;
  options("curve-day", clearedDays(), today);
  options("curve-zone", market.zones.map((zone) => [zone]));
  await loadAuctions(byId("curve-day").value, heads.balancing);
  const cleared = auctions.filter((each) => each.status === "cleared" && each.id.startsWith(byId("curve-market").value));
  options("curve-period", cleared.flatMap((each) => each.periods).map((period) => [period]));
  const period = Number(byId("curve-period").value);
  await draw(cleared.find((each) => each.periods.includes(period))?.id, period, byId("curve-zone").value);
}
