// The bands of the bid form: from a bid's steps to its rows, and back.

import { byId, make, priceUnit } from "./dom.js";
import { Refused, session } from "./session.js";

const KW = 1000;
const toKw = (mw) => Math.round(mw * KW) / KW;
// `forecast` gives a period's MW, and is null for a unit without one.
let auction = null, forecast = null;

export function setUp(chosen, outlook) {
  auction = chosen;
  forecast = outlook?.forecast_mw && !chosen.rules.continuous ? (period) => outlook.forecast_mw[outlook.periods.indexOf(period)] ?? 0 : null;
  for (const band of byId("bands").children) fit(band);
}

// An auction says what its sides mean, and whether it has several periods and takes block orders.
function fit(band) {
  const [sell, buy] = band.querySelector("select").options;
  [sell.text, buy.text] = auction.sides.map((side) => side[0].toUpperCase() + side.slice(1));
  for (const label of band.querySelectorAll(".first, .last")) label.hidden = auction.periods.length === 1;
  band.querySelector(".whole").hidden = !auction.rules.takes_orders;
  band.querySelector(".measure").hidden = !forecast;
  band.querySelector(".price").firstChild.textContent = `Price, ${priceUnit(session.state.market.currency, auction.unit)}`;
  band.querySelector(".mw").firstChild.textContent = forecast ? "Amount" : "MW";
  // A period that the person has not typed follows the auction.
  for (const [name, period] of [["first", auction.periods[0]], ["last", auction.periods.at(-1)]]) {
    band.querySelector(`[name=${name}]`).defaultValue = period;
  }
}

export function add(values) {
  const field = (label, name, properties) =>
    make("label", { className: name }, label, make("input", { name, type: "number", step: "any", required: true, ...properties }));
  const choice = (label, name, ...choices) => make("label", { className: name }, label, make("select", { name }, ...choices.map((pair) => new Option(...pair))));
  const remove = () => {
    band.dispatchEvent(new Event("input", { bubbles: true }));
    band.remove();
    byId("add-band").focus();
  };
  const band = make("div", { className: "band" }, choice("Side", "side", ["", "sell"], ["", "buy"]),
    field("From period", "first", { step: 1, min: 1, max: 300 }),
    field("To period", "last", { step: 1, min: 1, max: 300 }),
    field("Price", "price"), field("MW", "mw", { min: 0 }),
    choice("Counted in", "measure", ["MW", ""], ["% of forecast", "share"]),
    choice("Accept", "whole", ["Any part", ""], ["All or nothing", "block"]),
    make("button", { type: "button", onclick: remove }, "Remove"));
  fit(band);
  for (const [name, value] of Object.entries(values)) band.querySelector(`[name=${name}]`).value = value;
  byId("bands").append(band);
  return band;
}

function volumesOf({ first, last, mw, measure }) {
  const periods = Array.from({ length: last - first + 1 }, (_, at) => first + at);
  if (!(measure && forecast)) return periods.map((period) => [period, mw]);
  return periods.map((period) => [period, toKw((forecast(period) * mw) / 100)]).filter(([, volume]) => volume && volume >= auction.rules.min_band_mw);
}

// One row if the volumes are one share of the forecast, and otherwise one for each run of equal ones.
function rowsOf(volumes) {
  if (forecast) {
    const total = (numbers) => numbers.reduce((all, one) => all + one, 0);
    const mw = Math.round((1000 * total(volumes.map(([, volume]) => volume))) / total(volumes.map(([period]) => forecast(period)))) / 10;
    for (const [first, last] of [[auction.periods[0], auction.periods.at(-1)], [volumes[0][0], volumes.at(-1)[0]]]) {
      const row = { first, last, mw, measure: "share" };
      if (JSON.stringify(volumesOf(row)) === JSON.stringify(volumes)) return [row];
    }
  }
  const rows = [];
  for (const [period, mw] of volumes) {
    if (rows.at(-1)?.last === period - 1 && rows.at(-1).mw === mw) rows.at(-1).last = period;
    else rows.push({ first: period, last: period, mw });
  }
  return rows;
}

export function show({ sell = [], buy = [], blocks = [] }, otherwise) {
  const rows = [];
  for (const [side, steps] of Object.entries({ sell, buy })) {
    // A period may have several steps at one price, which are then as many bands.
    const seen = new Map(), nth = (key) => seen.set(key, (seen.get(key) ?? 0) + 1).get(key);
    for (const own of Map.groupBy(steps, ([period, price]) => `${price} ${nth(`${period} ${price}`)}`).values()) {
      const volumes = own.map(([period, , mw]) => [period, mw]).toSorted((one, other) => one[0] - other[0]);
      rows.push(...rowsOf(volumes).map((row) => ({ ...row, side, price: own[0][1] })));
    }
  }
  for (const { side, price, volumes } of blocks) rows.push(...rowsOf(volumes).map((row) => ({ ...row, side, price, whole: "block" })));
  byId("bands").replaceChildren();
  for (const row of rows.length ? rows : [otherwise]) add(row);
}

// The periods in which a bid offers more than the forecast. A cumulative band's MW includes those before it.
export function beyondForecast({ sell = [] }) {
  const offered = (steps) => steps.reduce((all, [, , mw]) => (auction.rules.cumulative ? Math.max(all, mw) : all + mw), 0);
  return forecast ? [...Map.groupBy(sell, ([period]) => period)].filter(([period, steps]) => offered(steps) > forecast(period) + 0.01).length : 0;
}

// The periods that a bid leaves out, of those in which the unit has power to offer.
export function leftOut({ sell = [], buy = [], blocks = [] }) {
  const covered = new Set([...sell, ...buy, ...blocks.flatMap((block) => block.volumes)].map(([period]) => period));
  return auction.periods.filter((period) => !covered.has(period) && (!forecast || forecast(period) > 0)).length;
}

export function asSteps() {
  const steps = { sell: [], buy: [], blocks: [] };
  for (const band of byId("bands").children) {
    const [side, from, to, price, mw, measure, whole] = [...band.querySelectorAll("[name]")].map((field) => field.value);
    const [first, last] = auction.periods.length === 1 ? [auction.periods[0], auction.periods[0]] : [Number(from), Number(to)];
    if (first > last) throw new Refused(0, `a band goes from period ${first} to ${last}; put the earlier one first`);
    const volumes = volumesOf({ first, last, mw: Number(mw), measure });
    if (whole && auction.rules.takes_orders) steps.blocks.push({ id: `block ${steps.blocks.length + 1}`, side, price: Number(price), volumes });
    else steps[side].push(...volumes.map(([period, volume]) => [period, Number(price), volume]));
  }
  return steps;
}
