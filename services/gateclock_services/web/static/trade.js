// A person's bid, its receipt, the awards and the bill.

import { arithmetic, byId, linkButton, make, money, number, options, orderTable, say, sum, table } from "./dom.js";
import { Refused, api, clearedDays, countdown, seriesOf, session, whenChanged } from "./session.js";

let units = [], auctions = [], unanswered = null;

const chosenAuction = () => auctions.find((each) => seriesOf(each) === byId("auction").value);
const chosenUnit = () => units.find((each) => each.name === byId("unit").value);

function addBand() {
  const field = (label, name, properties) =>
    make("label", { className: name }, label, make("input", { name, type: "number", step: "any", required: true, ...properties }));
  const side = make("select", { name: "side" }, new Option("", "sell"), new Option("", "buy"));
  side.value = chosenUnit()?.type === "demand" ? "buy" : "sell";
  const band = make("div", { className: "band" }, make("label", {}, "Side", side),
    field("From period", "first", { step: 1, min: 1, max: 300 }),
    field("To period", "last", { step: 1, min: 1, max: 300 }),
    field(`Price, ${session.state.market.currency}/MWh`, "price"), field("MW", "mw", { min: 0 }),
    make("label", { className: "whole" }, "Accept", make("select", { name: "whole" }, new Option("Any part", ""), new Option("All or nothing", "block"))),
    make("button", { type: "button", onclick: () => band.remove() }, "Remove"));
  byId("bands").append(band);
  fitBands();
  return band;
}

// An auction says what its sides mean, and whether it has several periods and takes block orders.
function fitBands() {
  const auction = chosenAuction();
  for (const band of auction ? byId("bands").children : []) {
    const [sell, buy] = band.querySelector("select").options;
    [sell.text, buy.text] = auction.sides.map((side) => side[0].toUpperCase() + side.slice(1));
    for (const label of band.querySelectorAll(".first, .last")) label.hidden = auction.periods.length === 1;
    band.querySelector(".whole").hidden = !auction.rules.takes_orders;
    // A period that the person has not typed follows the auction.
    for (const [name, period] of [["first", auction.periods[0]], ["last", auction.periods.at(-1)]]) {
      band.querySelector(`[name=${name}]`).defaultValue = period;
    }
  }
}

function stepsOf(auction) {
  const steps = { sell: [], buy: [], blocks: [] };
  for (const band of byId("bands").children) {
    const [side, first, last, price, mw, whole] = [...band.querySelectorAll("[name]")].map((field) => field.value);
    const [from, to] = auction.periods.length === 1 ? [auction.periods[0], auction.periods[0]] : [Number(first), Number(last)];
    if (from > to) throw new Refused(0, `a band goes from period ${from} to ${to}; put the earlier one first`);
    const volumes = Array.from({ length: to - from + 1 }, (_, at) => [from + at, Number(mw)]);
    if (whole && auction.rules.takes_orders) steps.blocks.push({ id: `block ${steps.blocks.length + 1}`, side, price: Number(price), volumes });
    else steps[side].push(...volumes.map(([period, volume]) => [period, Number(price), volume]));
  }
  return auction.rules.continuous ? { ...steps, order_type: byId("order-type").value } : steps;
}

function answer(text, good) {
  say("receipt", text);
  byId("receipt").className = good ? "" : "refused";
}

const clockAt = (receipt) => new Date(receipt.received_at).toLocaleTimeString("sv", { timeZone: session.state.market.timezone });

// After a reload, or on turning to another auction or unit, the page says what the gate already has.
const recallReceipt = whenChanged(async (id, unit) => {
  const receipts = id ? await api("receipts", { auction: id }) : [];
  const last = receipts.findLast((each) => each.accepted && each.unit === unit);
  answer(last ? `Your last bid or withdrawal for this auction was accepted at ${clockAt(last)}. Receipt ${last.id}.` : "", true);
});

async function send(content) {
  try {
    const auction = chosenAuction();
    if (!auction) throw new Refused(0, "no gate is open");
    const bid = { unit: byId("unit").value, ...content(auction) }, text = JSON.stringify([seriesOf(auction), bid]);
    // The same bid keeps its id and its window until it has had an answer, so sending it again is safe.
    if (unanswered?.text !== text) {
      unanswered = { text, auction: auction.id, id: crypto.getRandomValues(new Uint32Array(3)).join("-") };
    }
    const post = () => api("bids", {}, { method: "POST", body: { ...bid, auction: unanswered.auction, id: unanswered.id, sent_at: new Date() } });
    let receipt = await post();
    while (receipt.refusal === "late" && auction.rules.continuous) {
      const open = (await api("auctions")).find((each) => seriesOf(each) === seriesOf(auction));
      if (!open || open.id === unanswered.auction) break;
      unanswered.auction = open.id;
      receipt = await post();
    }
    unanswered = null;
    const at = clockAt(receipt);
    const verdict = bid.withdraw ? "Withdrawn" : "Accepted";
    answer(receipt.accepted
      ? `${verdict} at ${at} for ${auction.label}. Receipt ${receipt.id}.`
      : `Refused at ${at} (${receipt.refusal}): ${receipt.reason}.`, receipt.accepted);
  } catch (error) {
    answer(error instanceof Refused && error.status < 500
      ? `Not taken: ${error.message}.`
      : "No answer came, so the bid may or may not be in. Send it again: it will count only once.", false);
  }
}

byId("add-band").onclick = () => addBand().querySelector("select").focus();
byId("withdraw").onclick = () => send(() => ({ withdraw: true }));
byId("bid").onsubmit = (event) => {
  event.preventDefault();
  send(stepsOf);
};

const loadUnits = whenChanged(async (participant) => {
  units = participant ? (await api("units")).filter((each) => each.external) : [];
  options("unit", units.map((each) => [each.name, `${each.name} (${each.zone})`]));
  byId("bands").replaceChildren();
});

const drawResting = whenChanged(async (market, day, unit) => {
  const orders = market ? (await api("order_book", { market, day })).filter((order) => order.unit === unit) : [];
  byId("resting").hidden = !market;
  table("resting", ["#Period", "Side", `#${session.state.market.currency}/MWh`, "#MW", ""],
    orders.map((order) => [order.period, order.side, number(order.price), number(order.mw), linkButton("Cancel", () => send(() => ({ cancel: [order.id] })))]),
    "You have no resting order. An order shows here once its window has closed.");
});

const drawResults = whenChanged(async (day) => {
  const [awards, auctions, lines, orders] = day
    ? await Promise.all([api("awards", { day }), api("auctions", { day }), api("statement", { first: day, last: day }), api("orders", { day })])
    : [[], [], [], []];
  const { currency, markets } = session.state.market;
  const sides = Object.fromEntries(auctions.map(({ market, sides: [sell, buy] }) => [market, { sell, buy }]));
  const rows = awards.filter((award) => units.some((unit) => unit.name === award.unit)).map((award) => [
    markets[award.market], award.period, award.unit, sides[award.market][award.side],
    number(award.mw) + (award.clipped_mw ? ` (no room for ${number(award.clipped_mw)})` : ""), award.price === null ? "" : number(award.price)]);
  table("awards", ["Market", "#Period", "Unit", "Side", "#MW", `#${currency}/MWh`], rows, "Awards appear when an auction with your bid has cleared.");
  orderTable("own-orders", orders, currency);
  const total = sum(lines.map((line) => line.amount));
  say("bill", lines.length ? `${day}: you ${total.startsWith("-") ? "pay" : "receive"} ${money(total.replace("-", ""))} ${currency}` : "");
  table("statement", ["#Period", "Kind", "Unit", "#Quantity × rate", `#${currency}`, "Rule", "Flags"],
    lines.map((line) => [line.period ?? "window", line.kind, line.unit, arithmetic(line), money(line.amount), line.rule, line.flags]),
    "Payments appear as each cycle is settled.");
});

function rules({ floor, cap, tick }) {
  const { max_bands, min_band_mw, cumulative, continuous, block_starts } = chosenAuction()?.rules ?? {}, capacity = chosenUnit()?.capacity_mw;
  return [`Prices from ${number(floor)} to ${number(cap)} in steps of ${number(tick)}.`,
    max_bands && `At most ${max_bands} bands a period.`,
    min_band_mw && `Each at least ${min_band_mw} MW wide.`,
    cumulative && "A band's MW includes the bands before it.",
    capacity && `Capacity ${number(capacity)} MW.`,
    block_starts?.length && `A band holds for its whole block; blocks start in periods ${block_starts.join(", ")}.`,
    continuous ? "Each band is an order of its own. Withdraw cancels all yours for the day." : "A new bid replaces your last."].filter(Boolean).join(" ");
}

export function tick() {
  const auction = chosenAuction(), left = auction && countdown(auction);
  say("countdown", !auction ? "No gate is open" : auction.rules.continuous && session.state.gates.includes(auction) ? `Trading from period ${auction.periods[0]}`
    : left ? `Closes in ${left}` : "This gate has closed");
}

export async function update() {
  const { market, heads, today } = session.state;
  await loadUnits(session.participant);
  byId("trade-closed").hidden = units.length > 0;
  for (const card of document.querySelectorAll(".trader")) card.hidden = !units.length;
  if (!units.length) return;
  const gates = session.state.gates.filter((gate) => chosenUnit().markets.includes(gate.market));
  // The chosen auction stays after it closes, so that a bid never goes to one that was not meant.
  const chosen = chosenAuction();
  auctions = chosen && !gates.some((each) => seriesOf(each) === seriesOf(chosen)) ? [chosen, ...gates] : gates;
  const longest = gates.toSorted((one, other) => other.periods.length - one.periods.length)[0];
  options("auction", auctions.map((each) => [seriesOf(each), each.label]), longest && seriesOf(longest));
  const trading = chosenAuction()?.rules.continuous ? chosenAuction() : null;
  byId("order-type-field").hidden = !trading;
  await recallReceipt(trading ? null : chosenAuction()?.id, chosenUnit()?.name);
  await drawResting(trading?.market, trading?.day, chosenUnit()?.name, trading && heads);
  if (auctions.length && !byId("bands").children.length) addBand();
  fitBands();
  say("rules", rules(market));
  options("trade-day", [["", "Current"], ...clearedDays()]);
  await drawResults(heads.day_ahead && (byId("trade-day").value || today), heads, session.participant);
}
