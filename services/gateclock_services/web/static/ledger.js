// The ledger by account and kind, down to one entry and its arithmetic.

import { arithmetic, byId, empty, kindInWords, linkButton, money, options, say, sum, table } from "./dom.js";
import { api, clearedDays, isOperator, session, whenChanged } from "./session.js";

let chosen = null;

const orSay = (id, action) => () => action().catch((error) => empty(id, `This could not be loaded: ${error.message}`));

const drawBalances = whenChanged(async () => {
  const balances = await api("ledger");
  const kinds = [...new Set(balances.map((each) => each.kind))].sort();
  const cell = (own, kind) => {
    const found = own.find((each) => each.kind === kind);
    return found ? linkButton(money(found.amount), orSay("postings", () => choose(found))) : "";
  };
  const total = (some) => money(sum(some.map((each) => each.amount)));
  const rows = [...Map.groupBy(balances, (each) => each.account)]
    .map(([account, own]) => [account, total(own), ...kinds.map((kind) => cell(own, kind))]);
  if (rows.length) rows.unshift(["All accounts", total(balances), ...kinds.map((kind) => total(balances.filter((each) => each.kind === kind)))]);
  const headings = kinds.map((kind) => `#${kindInWords(kind)}`);
  table("balances", ["Account", "#Total", ...headings], rows, "Nothing is settled yet.");
});

const drawPostings = whenChanged(async ({ account, kind }, day) => {
  const rows = (await api("ledger/postings", { account, kind, day })).map((line) => [
    linkButton(line.entry, orSay("postings", () => showEntry(line))),
    line.period ?? "window", line.unit, arithmetic(line), money(line.amount), line.flags]);
  say("postings-title", `${account}: ${kind.replace("_", " ")}`);
  table("postings", ["Entry", "#Period", "Unit", "#Quantity × rate", "#Amount", "Flags"], rows, "No such posting on this day.");
});

async function choose({ account, kind }) {
  chosen = { account, kind };
  await update();
  byId("postings-title").focus();
}

async function showEntry({ entry, day, rule, contract }) {
  const lines = await api("ledger/postings", { entry, day });
  say("entry-title", `Entry ${entry}`);
  say("entry-rule", contract ? `${contract}: ${rule}` : rule);
  const rows = lines.map((line) => [line.account, line.unit, arithmetic(line), money(line.amount)]);
  rows.push(["Sum", "", "", money(sum(lines.map((line) => line.amount)))]);
  table("entry-postings", ["Account", "Unit", "#Quantity × rate", `#${session.state.market.currency}`], rows);
  byId("entry").showModal();
}

export async function update() {
  const { market, heads, today } = session.state;
  say("balances-title", `Ledger, ${market.currency}`);
  byId("postings-card").hidden = !(chosen && isOperator());
  if (!isOperator()) {
    return empty("balances", "The ledger needs the operator's token. A participant's own statement is under Trade.");
  }
  options("ledger-day", clearedDays(), today);
  await drawBalances(heads.settlement, sessionStorage.getItem("token"));
  if (chosen) await drawPostings(chosen, byId("ledger-day").value, heads.settlement);
}
