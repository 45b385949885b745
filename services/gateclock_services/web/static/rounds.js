// Rounds: who has bid, the operator's controls and join codes, and the standings round by round.

import { actionButton, attempt, byId, empty, number as inFigures, options, plot, rounded, say, table } from "./dom.js";
import { api, call, clearedDays, isOperator, roundTimer, session, whenChanged } from "./session.js";

const POST = { method: "POST" }, WAITING = "This appears when the first round has closed.";

export function standingsTable(id, rows) {
  const { currency } = session.state.market, place = (row) => 1 + rows.findIndex((other) => other.profit === row.profit);
  table(id, ["#Place", "Team", "#This round", `#In all, ${currency}`], rows.map((row) =>
    [place(row), row.participant + (row.participant === session.participant ? " (you)" : "") + (row.played ? "" : " (sent no bid)"), rounded(row.on_day), rounded(row.profit)]), WAITING);
}

// The server keeps no token, so this tab does: showing a code again signs nobody out.
async function showCode(participant, renew) {
  const key = `code of ${participant}`;
  if (renew || !sessionStorage.getItem(key)) sessionStorage.setItem(key, JSON.stringify(await call("room/join_code", { participant }, POST)));
  const { link, image } = JSON.parse(sessionStorage.getItem(key));
  say("join-title", `Join as ${participant}`);
  say("join-link", link);
  byId("join-code").src = image;
  byId("new-code").onclick = attempt("No code was made", () => showCode(participant, true));
  if (!byId("join").open) byId("join").showModal();
}

async function drawTeams({ round, market }) {
  const operator = isOperator(), live = ["running", "paused"].includes(market.status);
  const { teams, units, reachable, report } = operator ? await call("room/teams") : { teams: [], units: [] };
  const bid = ({ units, with_bid, joined }) => (!joined ? "has not joined" : !round?.auction ? "" : with_bid === units ? "✓ has bid" : with_bid ? `${with_bid} of ${units} units` : "not yet");
  byId("teams").hidden = !teams.length;
  table("teams", ["Team", round?.auction ? "Bid" : "", ""], teams.map((team) =>
    [team.name, bid(team), actionButton("Join code", `Join code of ${team.name}`, attempt("No code was made", () => showCode(team.name)))]), "");
  byId("unreachable").hidden = !teams.length || reachable || !live;
  byId("outage").hidden = !operator || !live;
  options("outage-unit", units.map((unit) => [unit]));
  byId("report").hidden = !operator || market.status !== "finished";
  if (report) byId("report").firstElementChild.href = report;
}

function drawRound({ round, market }) {
  const finished = market.status === "finished";
  say("round-title", finished ? "The run has finished" : round ? `Round ${Math.max(1, round.number)} of ${round.count}` : "Rounds");
  say("round-state", finished ? "" : !round ? "A round is one day-ahead auction. This run does not wait at them."
    : round.auction ? `Open for bids for ${round.day}` : "The market plays on");
  byId("round-controls").hidden = !isOperator() || !round || finished;
  // A button that is disabled would lose the keyboard's focus.
  byId("close-round").ariaDisabled = !round?.auction;
  byId("stop-timer").hidden = round?.timer_s == null;
}

const drawResults = whenChanged(async (day, allowed) => {
  const figures = day ? await call("room/market", { day }) : {};
  plot("round-prices", figures.prices, WAITING);
  plot("round-mix", figures.sold, WAITING);
  if (!allowed) return empty("standings", "In a run without rounds, the standings need the operator's token.");
  standingsTable("standings", day ? await call("room/standings", { day }) : []);
});

const drawReview = whenChanged(async (day, period, roundNumber) => {
  byId("review-card").hidden = !day;
  if (!day) return;
  const found = await call("room/round", { day, ...(period && { period }) }), { currency } = session.state.market;
  options("review-period", [["", "Where bids mattered most"], ...found.starts.map((start, at) => [at + 1, start])]);
  say("review-title", `Round ${roundNumber}: the merit order by team at ${found.starts[found.period - 1]}`);
  say("review-verdict", found.verdict);
  plot("review-curves", found.merit_order, "Nothing was offered.");
  table("review-teams", ["Team", `#Above cost, ${currency}/MWh`, "#Held back, MWh"], found.teams.map(([team, ...figures]) => [team, ...figures.map(inFigures)]), "");
});

const shownRound = () => (byId("round-day").value ? byId("round-day").selectedIndex : byId("round-day").length - 1);

function step(by) {
  byId("round-day").selectedIndex = Math.min(Math.max(1, shownRound() + by), byId("round-day").length - 1);
  byId("round-day").dispatchEvent(new Event("change", { bubbles: true }));
}

byId("earlier").onclick = () => step(-1);
byId("later").onclick = () => step(1);
byId("close-round").onclick = attempt("The round was not closed", async () => {
  const { auction } = session.state.round;
  if (auction) await api("clock/next", { auction }, POST);
});
byId("round-controls").onsubmit = attempt("The timer was not set", () => call("room/timer", { seconds: 60 * byId("timer-minutes").value }, POST));
byId("stop-timer").onclick = attempt("The timer was not stopped", () => call("room/timer", { seconds: 0 }, POST));
byId("outage").onsubmit = attempt("No outage was caused", () => api("outages", { unit: byId("outage-unit").value, hours: byId("outage-hours").value }, POST));

export function tick() {
  say("round-timer", roundTimer() ? `Closes in ${roundTimer()}` : "");
}

export async function update() {
  const { state } = session, days = clearedDays().flat();
  drawRound(state);
  await drawTeams(state);
  options("round-day", [["", "Latest"], ...days.map((day, at) => [day, `${at + 1}: ${day}`])]);
  const number = shownRound(), final = state.market.status === "finished" && number === days.length;
  say("standings-title", final ? "Final standings" : number ? `Standings after round ${number}` : "Standings");
  say("round-prices-title", number ? `Prices in round ${number}` : "Prices");
  await drawResults(days[number - 1], Boolean(state.round) || isOperator(), state.heads, state.outages.length);
  await drawReview(state.round && isOperator() && days[number - 1], byId("review-period").value, number);
}
