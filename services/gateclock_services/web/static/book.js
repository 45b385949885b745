// Continuous trading: the order book of one period, and the latest trades.

import { byId, number, options, table } from "./dom.js";
import { call, seriesOf, session, whenChanged } from "./session.js";

const MOST_A_SIDE = 6;
let book = { orders: [], trades: [] };

const load = whenChanged(async (auction) => {
  book = await call("room/book", { auction });
});

// One zone's orders, with the best of each side in the first row. Zones trade only as far as links allow, so theirs may cross.
export async function draw(id, auction, zone) {
  const { heads, market: { currency } } = session.state;
  await load(auction.id, heads);
  const orders = book.orders.filter((order) => order.zone === zone), periods = [...new Set(orders.map((order) => order.period))];
  options(`${id}-period`, [["", periods.length ? `Next (${periods[0]})` : "Next"], ...periods.map((period) => [period])]);
  const period = Number(byId(`${id}-period`).value) || periods[0];
  const [buy, sell] = ["buy", "sell"].map((side) => orders.filter((order) => order.period === period && order.side === side).slice(0, MOST_A_SIDE));
  const cells = (order) => (order ? [number(order.price), number(order.mw)] : ["", ""]);
  table(id, ["#Buyers, MW", `#bid, ${currency}`, `#ask, ${currency}`, "#Sellers, MW"],
    (buy.length > sell.length ? buy : sell).map((_, at) => [...cells(buy[at]).reverse(), ...cells(sell[at])]), `No order is resting in ${zone}.`);
}

export async function update() {
  const { gates, market } = session.state;
  const windows = gates.filter((gate) => gate.rules.continuous).toSorted((one, other) => one.day.localeCompare(other.day));
  for (const card of document.querySelectorAll(".continuous")) card.hidden = !windows.length;
  if (!windows.length) return;
  options("book-market", windows.map((gate) => [seriesOf(gate), gate.label]));
  options("book-zone", market.zones.map((zone) => [zone]));
  await draw("book", windows.find((gate) => seriesOf(gate) === byId("book-market").value), byId("book-zone").value);
  table("ticker", ["#Period", "From", "To", `#${market.currency}/MWh`, "#MW"],
    book.trades.map((trade) => [trade.period, trade.from, trade.to, number(trade.price), number(trade.mw)]), "Nothing has traded yet.");
}
