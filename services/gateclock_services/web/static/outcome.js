// What came of a participant's bids: each band's result, the curves, profit, awards and payments.

import { arithmetic, byId, empty, kindInWords, make, money, number, options, orderTable, plot, priceUnit, rounded, say, sum, table } from "./dom.js";
import { standingsTable } from "./rounds.js";
import { api, call, clearedDays, session, whenChanged } from "./session.js";

const WAITING = "This appears when the day-ahead auction has cleared.";
const ORDER_OUTCOMES = {
  accepted: "Accepted, as the prices over its periods covered what it asked.",
  rejected: "Rejected, as the prices did not cover what it asked, or the unit had no room for it.",
  paradoxically_rejected: "Rejected though the prices would have covered it: taking it whole would have moved them, or kept better bids out.",
};
const CAUSES = { energy: "Day-ahead auction", imbalance: "Imbalance: more or less delivered than traded", undelivered: "Traded, not yet delivered", cfd: "Forward contract (CfD)" };
let auction = null;

function verdict({ unit, standing, bands, orders }) {
  const item = ({ side, price, bid_mwh, won_mwh, why }) => make("li", {},
    make("strong", {}, `${side === "sell" ? "Offer" : "Bid"} at ${number(price)}: ${rounded(won_mwh)} of ${rounded(bid_mwh)} MWh.`), ` ${why}`);
  const whole = ({ order, status }) => make("li", {}, make("strong", {}, `${order}:`), ` ${ORDER_OUTCOMES[status]}`);
  const note = !bands.length && !orders.length ? "It offered nothing in this auction." : standing ? "You sent no bid, so its standing bid counted." : "";
  return make("div", { className: "verdict" }, make("h3", {}, unit), make("p", { className: "note", hidden: !note }, note), make("ul", {}, ...bands.map(item), ...orders.map(whole)));
}

const drawVerdicts = whenChanged(async (day) => {
  const found = day ? await call("room/verdicts", { day }) : null;
  auction = found?.auction;
  options("own-period", (found?.periods ?? []).map((period) => [period]), Math.ceil(found?.periods.length / 2));
  const asBid = make("p", { hidden: session.state.pricing !== "pay_as_bid" }, "Each offer that sold is paid its own price. The prices below only decided who sold.");
  if (found) byId("verdicts").replaceChildren(asBid, ...found.units.map(verdict));
  else empty("verdicts", WAITING);
});

const drawCurves = whenChanged(async (auction, period, zone) =>
  plot("own-curves", auction && await call("room/curves", { auction, period, zone }), WAITING));

const drawProfit = whenChanged(async (day) => {
  const { market: { currency }, round } = session.state, rows = await call("room/profit");
  say("total", rows.length ? `${rounded(rows.at(-1).total)} ${currency} in all` : "");
  const days = rows.filter((row) => row.kinds), first = rows.length - days.length;
  const kinds = [...new Set(days.flatMap((row) => Object.keys(row.kinds).filter((kind) => kind !== "undelivered" || row.kinds[kind])))];
  const line = (name, amount) => [name, ...days.map((row) => rounded(amount(row)))];
  table("profit", [currency, ...days.map((row, at) => `#${round ? `Round ${first + at + 1}` : row.day.slice(5)}`)], days.length ? [
    ...kinds.map((kind) => line(CAUSES[kind] ?? kindInWords(kind), (row) => row.kinds[kind] ?? 0)),
    line("Cost of production", (row) => -row.cost), line("Profit", (row) => row.profit), line("In all", (row) => row.total)] : [], WAITING);
  byId("own-standings").hidden = !(round && day);
  if (round && day) standingsTable("own-standings", await call("room/standings", { day }));
});

const drawPayments = whenChanged(async (day, units) => {
  const [awards, auctions, lines, orders] = day
    ? await Promise.all([api("awards", { day }), api("auctions", { day }), api("statement", { first: day, last: day }), api("orders", { day })])
    : [[], [], [], []];
  const { currency, markets } = session.state.market;
  const sides = Object.fromEntries(auctions.map(({ market, sides: [sell, buy] }) => [market, { sell, buy }]));
  const measures = Object.fromEntries(auctions.map(({ market, unit }) => [market, unit]));
  const rows = awards.filter((award) => units.includes(award.unit)).map((award) => [
    award.period, award.unit, number(award.mw) + (award.clipped_mw ? ` (no room for ${number(award.clipped_mw)})` : ""),
    award.price === null ? "" : `${number(Math.round(award.price * 1e4) / 1e4)} ${priceUnit(currency, measures[award.market])}`, sides[award.market][award.side], markets[award.market]]);
  table("awards", ["#Period", "Unit", "#MW", "#Price", "Side", "Market"], rows, "Awards appear when an auction with your bid has cleared.");
  orderTable("own-orders", orders, currency);
  say("bill", lines.length ? `The payments settled for ${day} come to ${money(sum(lines.map((line) => line.amount)))} ${currency}, before your costs.` : "");
  table("statement", ["#Period", `#${currency}`, "Kind", "Unit", "#Quantity × rate", "Rule", "Flags"],
    lines.map((line) => [line.period ?? "window", money(line.amount), line.kind, line.unit, arithmetic(line), line.rule, line.flags]),
    "Payments appear as each cycle is settled.");
});

export async function update(units, zone) {
  const { participant, state: { heads, today } } = session, days = clearedDays();
  options("trade-day", [["", "Current"], ...days]);
  const day = byId("trade-day").value || days.flat().findLast((cleared) => cleared <= today);
  await drawVerdicts(day, participant);
  await drawCurves(auction, byId("own-period").value, zone, participant);
  await drawProfit(day, heads, participant);
  await drawPayments(day, units, heads);
}
