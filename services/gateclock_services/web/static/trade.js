// A person's bid and its receipt.

import * as bands from "./bands.js";
import * as book from "./book.js";
import { byId, linkButton, number, options, say, table } from "./dom.js";
import * as outcome from "./outcome.js";
import * as outlook from "./outlook.js";
import { Refused, api, call, countdown, localTime, roundTimer, seriesOf, session, whenChanged } from "./session.js";

const FIXED_COSTS = ["start_cost", "no_load_cost"];
let units = [], auctions = [];
// What the server gave to fill the form with, and the `choice()` for which it has been filled.
let form = {}, filled = null;
// The `formKey()` for which the form holds unsent changes, and the bid that has had no answer.
let edited = null, unanswered = null;
// The bands of other units and markets that were changed and not sent, by their `formKey()`.
const drafts = new Map();
// Counts of switches to another unit or auction, and of receipts. A form that arrives after either has risen is out of date.
let switches = 0, receipts = 0;
// The run's progress when the form last lacked an outlook.
let waited = null;

const chosenAuction = () => auctions.find((each) => seriesOf(each) === byId("auction").value);
const chosenUnit = () => units.find((each) => each.name === byId("unit").value);

const choice = () => JSON.stringify([byId("unit").value, byId("auction").value]);
const isFilled = () => filled === choice();
const formKey = () => JSON.stringify([chosenUnit()?.name, chosenAuction()?.market]);
const emptyBand = () => ({ side: chosenUnit()?.type === "demand" ? "buy" : "sell" });

function answer(text, good) {
  say("receipt", text);
  byId("receipt").className = good ? "" : "refused";
}

const isOpen = (auction) => session.state.gates.some((gate) => gate.id === auction?.id) && (!session.state.round || session.state.round.auction === auction.id);

// What a person may not have meant by a bid that is valid.
function warnings(bid, auction, unit) {
  if (bid.withdraw || bid.cancel || !auction.rules.uses_standing_bids) return "";
  const risky = bands.beyondForecast(bid), missing = bands.leftOut(bid);
  const uses = (side) => bid[side].length || bid.blocks.some((block) => block.side === side);
  return [risky && `In ${risky} of its periods it offers more than your forecast; what you cannot deliver costs the imbalance price.`,
    missing && `It leaves out ${missing} of the ${auction.periods.length} periods, in which the unit will trade nothing.`,
    !["demand", "storage"].includes(unit.type) && uses("buy") && "It buys, but this plant cannot consume: what it buys becomes imbalance.",
    unit.type === "demand" && uses("sell") && "It sells, but this load cannot produce: what it sells becomes imbalance."].filter(Boolean).map((text) => ` ${text}`).join("");
}

// In lock-step a bid's time is only its place in the order.
const clockAt = ({ received_at }) => (session.state.market.speed
  ? ` at ${new Date(received_at).toLocaleTimeString("sv", { timeZone: session.state.market.timezone })}` : "");

// What was meant for another unit or auction must not be sent for this one. Unsent changes are kept for their unit and market.
function clearForm() {
  filled = null;
  answer("", true);
  if (edited === formKey()) return;
  if (edited) drafts.set(edited, [...byId("bands").children]);
  edited = drafts.has(formKey()) ? formKey() : null;
  byId("bands").replaceChildren(...drafts.get(edited) ?? []);
  drafts.delete(edited);
}

// After a reload, or on turning to another auction or unit, the page shows what the gate already has.
const recall = whenChanged(async (series, unit) => {
  const auction = chosenAuction(), before = { switches, receipts };
  if (!isFilled()) clearForm();
  const fresh = auction ? await call("room/bid_form", { auction: auction.id, unit }) : {};
  const receipt = fresh.bid && (await api("receipts", { auction: auction.id })).find(({ id, unit: own }) => id === fresh.bid.id && own === unit);
  if (switches !== before.switches) return;
  form = fresh;
  outlook.show(form.outlook, form.own_prices);
  if (!auction) return;
  bands.setUp(auction, form.outlook);
  if (isFilled() && receipts !== before.receipts) return;
  filled = choice();
  const trading = auction.rules.continuous, sent = form.bid && !form.bid.withdraw;
  if (edited !== formKey()) bands.show(trading ? {} : sent ? form.bid : form.costs ?? {}, emptyBand());
  for (const key of form.fixed_costs ? FIXED_COSTS : []) {
    byId(key).placeholder = `own: ${number(form.fixed_costs[key])}`;
    byId(key).value = typeof form.bid?.[key] === "number" ? form.bid[key] : "";
  }
  if (edited) answer("These changes are not sent yet.", false);
  else if (receipt) answer(`Your last ${sent ? "bid" : "withdrawal"} for this auction was accepted${clockAt(receipt)}. Receipt ${receipt.id}.`, true);
});

async function send(content) {
  try {
    const auction = chosenAuction(), key = formKey();
    if (!auction) throw new Refused(0, "no gate is open");
    const bid = { unit: byId("unit").value, ...content(auction) }, warning = warnings(bid, auction, chosenUnit()), text = JSON.stringify([seriesOf(auction), bid]);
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
    receipts += 1;
    if (receipt.accepted && edited === key) edited = null;
    if (receipt.accepted) drafts.delete(key);
    const at = clockAt(receipt);
    const verdict = bid.withdraw ? "Withdrawn" : "Accepted";
    answer(receipt.accepted
      ? `${verdict}${at} for ${bid.unit}, ${auction.label}. Receipt ${receipt.id}.${warning}`
      : `Refused${at} (${receipt.refusal}): ${receipt.reason}.`, receipt.accepted);
  } catch (error) {
    answer(error instanceof Refused && error.status < 500
      ? `Not taken: ${error.message}.`
      : "No answer came, so the bid may or may not be in. Send it again: it will count only once.", false);
  }
  byId("receipt").scrollIntoView({ block: "nearest" });
}

byId("add-band").onclick = () => isFilled() && bands.add(emptyBand()).querySelector("select").focus();
byId("from-costs").onclick = () => isFilled() && bands.show(form.costs ?? {}, emptyBand());
byId("withdraw").onclick = () => send(() => ({ withdraw: true }));
byId("bands").oninput = byId("fixed-costs").oninput = () => { edited = formKey(); };
byId("unit").onchange = byId("auction").onchange = () => {
  clearForm();
  switches += 1;
};
// The browser does not send a form with an invalid field, so the last answer would seem to be this one's.
byId("bid").addEventListener("invalid", () => answer("Not sent: mend the marked field.", false), true);
byId("bid").onsubmit = (event) => {
  event.preventDefault();
  send((auction) => {
    if (!isFilled()) throw new Refused(0, "the form is still loading; check it, and send it again");
    if (!byId("bands").children.length) throw new Refused(0, "the bid has no band; add one, or offer 0 MW to stay out");
    const asked = form.fixed_costs ? FIXED_COSTS.filter((key) => byId(key).value !== "").map((key) => [key, Number(byId(key).value)]) : [];
    return { ...bands.asSteps(), ...Object.fromEntries(asked), ...(auction.rules.continuous && { order_type: byId("order-type").value }) };
  });
};

const loadUnits = whenChanged(async (participant) => {
  units = participant ? (await api("units")).filter((each) => each.external) : [];
  options("unit", units.map((each) => [each.name, `${each.name} (${each.zone})`]));
});

const drawResting = whenChanged(async (market, day, unit) => {
  const orders = market ? (await api("order_book", { market, day })).filter((order) => order.unit === unit) : [];
  byId("resting").hidden = !market;
  table("resting", ["#Period", "Side", `#${session.state.market.currency}/MWh`, "#MW", ""],
    orders.map((order) => [order.period, order.side, number(order.price), number(order.mw), linkButton("Cancel", () => send(() => ({ cancel: [order.id] })))]),
    "You have no resting order. An order shows here once its window has closed.");
});

function rules({ tick, ...market }) {
  const { floor, cap } = chosenAuction() ?? market;
  const { max_bands, min_band_mw, cumulative, continuous, block_starts } = chosenAuction()?.rules ?? {}, capacity = chosenUnit()?.capacity_mw;
  return [`Prices from ${number(floor)} to ${number(cap)} in steps of ${number(tick)}.`,
    max_bands && `At most ${max_bands} bands a period.`,
    min_band_mw && `Each at least ${min_band_mw} MW wide.`,
    cumulative && "A band's MW includes the bands before it.",
    capacity && `Capacity ${number(capacity)} MW.`,
    block_starts?.length && `A band holds for its whole block; blocks start in periods ${block_starts.join(", ")}.`,
    session.state.pricing === "pay_as_bid" && chosenAuction()?.rules.uses_standing_bids && "What sells is paid its own price.",
    continuous ? "Each band is an order of its own, and is cut to what the unit has not yet traded. Withdraw cancels all yours for the day." : "A new bid replaces your last."].filter(Boolean).join(" ");
}

function whenItCloses(auction) {
  const { round } = session.state;
  if (!auction) return "No gate is open";
  if (!isOpen(auction)) return "This gate has closed";
  if (auction.rules.continuous) return `Trading from period ${auction.periods[0]}`;
  const left = round ? roundTimer() : countdown(Date.parse(auction.closes_at));
  return left ? `Closes in ${left}` : round ? "Open until the round is closed" : `Closes at ${localTime(auction.closes_at)}, market time`;
}

export function tick() {
  say("countdown", whenItCloses(chosenAuction()));
  // A bid that has had no answer may be sent again, to learn what became of it.
  byId("send").disabled = byId("withdraw").disabled = !isOpen(chosenAuction()) && !unanswered;
}

// A closed auction gives way to the next of its market, or else to any that is open. With unsent changes it stays, as they must not go to another market.
function chooseAuction({ gates, round }) {
  const open = gates.filter((gate) => chosenUnit().markets.includes(gate.market) && (!round || gate.id === round.auction));
  const chosen = chosenAuction(), goesOn = chosen && open.some((gate) => seriesOf(gate) === seriesOf(chosen));
  const following = chosen && !goesOn && Map.groupBy(open, (gate) => gate.market).get(chosen.market)?.[0];
  auctions = chosen && !goesOn && !following && (edited || unanswered || !open.length) ? [chosen, ...open] : open;
  const preferred = following || open.toSorted((one, other) => other.periods.length - one.periods.length)[0];
  options("auction", auctions.map((gate) => [seriesOf(gate), gate.label]), preferred && seriesOf(preferred));
}

export async function update() {
  const { market, heads, round, outages } = session.state;
  await loadUnits(session.participant);
  byId("trade-closed").hidden = units.length > 0;
  for (const card of document.querySelectorAll(".trader")) card.hidden = !units.length;
  byId("own-book-card").hidden ||= !units.length;
  if (!units.length) return;
  chooseAuction(session.state);
  const auction = chosenAuction(), unit = chosenUnit(), trading = auction?.rules.continuous ? auction : null;
  const over = market.status === "finished";
  say("bid-title", over ? "The run has finished" : round ? `Your bid in round ${Math.max(1, round.number)} of ${round.count}` : "Your bid");
  byId("bid").hidden = over;
  byId("order-type-field").hidden = !trading;
  byId("fixed-costs").hidden = !form.fixed_costs;
  byId("from-costs").hidden = isFilled() && !(form.costs?.sell.length || form.costs?.buy.length);
  // An outlook may have to wait for an earlier result, and is then asked for again.
  if (auction && !form.outlook && session.state.gates.includes(auction)) waited = heads;
  await recall(auction && seriesOf(auction), unit.name, switches, outages.length, waited);
  if (isFilled()) bands.setUp(chosenAuction(), form.outlook);
  await drawResting(trading?.market, trading?.day, unit.name, trading && heads);
  byId("own-book-card").hidden = !isOpen(trading);
  say("own-book-title", `Order book of ${unit.zone}`);
  if (isOpen(trading)) await book.draw("own-book", trading, unit.zone);
  say("rules", rules(market));
  await outcome.update(units.map((own) => own.name), unit.zone);
}
