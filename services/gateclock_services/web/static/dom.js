// Builds the page from nodes and text only, so that no name can become markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const linkButton = (text, onclick) => make("button", { type: "button", className: "link", onclick }, text);

// Its label says all that it does, so `table` may keep it while the label stays.
export const actionButton = (text, ariaLabel, onclick) => make("button", { type: "button", className: "small", ariaLabel, onclick }, text);

export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function empty(id, text) {
  const holder = byId(id);
  if (holder.classList.contains("drawn")) Plotly.purge(holder);
  holder.classList.remove("drawn");
  holder.replaceChildren(make("p", { className: "empty" }, text));
}

// A heading that starts with "#" marks a column of numbers. Scrolling and focus survive an update.
export function table(id, headings, rows, ifNone) {
  if (!rows.length) return empty(id, ifNone);
  const cell = (tag) => (content, column) =>
    make(tag, { className: headings[column].startsWith("#") ? "number" : "" }, content);
  const fresh = make("table", {},
    make("thead", {}, make("tr", {}, ...headings.map((each) => each.replace(/^#/, "")).map(cell("th")))),
    make("tbody", {}, ...rows.map((row) => make("tr", {}, ...row.map(cell("td"))))));
  let scroll = byId(id).querySelector(".scroll");
  if (!scroll) byId(id).replaceChildren((scroll = make("div", { className: "scroll", tabIndex: 0 })));
  // A button that is replaced between a press and its release is never clicked.
  if (scroll.firstChild?.isEqualNode(fresh) && !fresh.querySelector("button:not([aria-label])")) return;
  const focused = [...scroll.querySelectorAll("button")].indexOf(document.activeElement);
  scroll.replaceChildren(fresh);
  fresh.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
}

// Options are [value, text]. The choice is kept if it is still there.
export function options(id, pairs, otherwise) {
  const select = byId(id), chosen = select.value;
  const fresh = pairs.map(([value, text]) => new Option(text ?? value, value));
  if (fresh.length === select.length && fresh.every((each, at) => each.isEqualNode(select[at]))) return;
  select.replaceChildren(...fresh);
  const wanted = [chosen, otherwise].find((value) => fresh.some((each) => each.value === String(value)));
  if (wanted !== undefined) select.value = wanted;
}

export function plot(id, figure, ifNone) {
  if (!figure?.data.length) return empty(id, ifNone);
  const holder = byId(id);
  if (!holder.classList.contains("drawn")) holder.replaceChildren();
  holder.classList.add("drawn");
  Plotly.react(holder, figure.data, figure.layout, { responsive: true, displayModeBar: false });
}

export const number = (value) => value.toLocaleString("en", { maximumFractionDigits: 6 });

export const rounded = (value) => (Math.round(value) + 0).toLocaleString("en");

// Reserve is priced for each MW that is held for an hour.
export const priceUnit = (currency, unit = "MWh") => (unit === "MW/h" ? `${currency} per MW and hour` : `${currency}/${unit}`);

export const kindInWords = (kind) => `${kind[0].toUpperCase()}${kind.slice(1).replaceAll("_", " ")}`.replace("Cfd", "CfD");

export function notify(id, text) {
  byId(id).hidden = !text;
  say(id, text);
}

// Runs an action of the operator's, and says on the page if it was refused.
export const attempt = (what, action) => async (event) => {
  event?.preventDefault();
  try {
    await action();
    notify("problem", "");
  } catch (error) {
    notify("problem", `${what}: ${error.message}.`);
  }
};

// Amounts come as decimal text, and are never put through a float.
export const money = (text) => text.replace(/\d+/, (whole) => BigInt(whole).toLocaleString("en"));

export function sum(amounts) {
  const places = amounts[0]?.split(".")[1]?.length ?? 0;
  const total = amounts.reduce((all, each) => all + BigInt(each.replace(".", "")), 0n);
  const digits = (total < 0n ? -total : total).toString().padStart(places + 1, "0");
  return (total < 0n ? "-" : "") + (places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits);
}

export const arithmetic = (line) =>
  `${number(line.quantity)} × ${number(line.rate)}` +
  (line.offset ? ` ${line.offset < 0 ? "−" : "+"} ${number(Math.abs(line.offset))}` : "");

export const orderTable = (id, orders, currency) =>
  table(id, ["Unit", "Order", "Type", "Side", "Outcome", "#Ratio", `#Gain if accepted, ${currency}`], orders.map((each) =>
    [each.unit, each.order, each.type, each.side, each.status.replace("_", " "), number(each.ratio), number(Math.round(each.surplus))]), "");
