// What a participant knows of a unit before it bids: costs, forecast, charge and the expected demand.

import { byId, number, plot, say } from "./dom.js";
import { session } from "./session.js";

const span = (values) => [...new Set([Math.min(...values), Math.max(...values)])].map((value) => number(Math.round(value * 10) / 10)).join(" to ");

function costs({ sell, buy, forecast_mw, energy_mwh, charge_mwh, efficiency, position_mw, out_periods, contracts }, ownPrices) {
  const { currency } = session.state.market, selling = sell.length > 0;
  const bands = [...Map.groupBy(selling ? sell : buy, ([, price]) => price)];
  const band = ([price, steps]) => `${span(steps.map(([, , mw]) => mw))} MW at ${number(Math.round(price * 100) / 100)}`;
  const listed = bands.length > 6 ? span(bands.map(([price]) => price)) : bands.map(band).join(", ");
  return [!bands.length && ownPrices && `This unit's own price is ${span(ownPrices)} ${currency}/MWh.`,
    !bands.length && !ownPrices && energy_mwh === null && "The scenario states no costs for this unit.",
    bands.length && `${selling ? "Your costs" : "Worth to you"}: ${listed} ${currency}/MWh.`,
    forecast_mw && "What you deliver beyond or short of your award is settled at the imbalance price.",
    energy_mwh !== null && `The store will hold ${span([charge_mwh])} of ${number(energy_mwh)} MWh, and gives back ${number(efficiency * 100)}% of what it takes.`,
    ...Object.values(contracts ?? {}).filter(({ kind, mw }) => kind === "cfd" && mw).map(({ mw, price }) =>
      `You have sold ${span(mw)} MW forward at ${span(price)}: on that much you get the difference if the price is lower, and pay it if it is higher.`),
    position_mw.some(Boolean) && `Sold so far: ${span(position_mw)} MW.`,
    out_periods.length && `The unit is out in periods ${span(out_periods)}.`].filter(Boolean).join(" ");
}

function figure({ periods, demand_mw, forecast_mw, past }) {
  const line = (name, y, color, yaxis) => y && { name, x: periods, y, yaxis, mode: periods.length > 1 ? "lines" : "markers", line: { color, shape: "hvh" } };
  const last = past.at(-1)?.prices, data = [
    line("Expected demand, MW", demand_mw.some(Boolean) && demand_mw, "#e69f00"), line("Your forecast, MW", forecast_mw, "#009e73"),
    line("Last day-ahead price", last && periods.map((period) => last[period - 1]), "#0072b2", "y2")].filter(Boolean);
  const axis = (text) => ({ title: { text, standoff: 8 }, automargin: true, rangemode: "tozero", gridcolor: "#e6eaef" });
  const layout = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#16212e" }, margin: { l: 10, r: 10, t: 10, b: 10 }, hovermode: "x unified", dragmode: false,
    showlegend: true, legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" }, xaxis: { ...axis("Period"), rangemode: "normal" }, yaxis: axis("MW"),
    yaxis2: { ...axis(`${session.state.market.currency}/MWh`), overlaying: "y", side: "right", showgrid: false, tickmode: "auto" },
  };
  return { data, layout };
}

export function show(outlook, ownPrices) {
  say("costs", outlook ? costs(outlook, ownPrices) : "");
  byId("costs").hidden = !byId("costs").textContent;
  plot("expected", outlook && figure(outlook), "This appears while a gate is open.");
}
