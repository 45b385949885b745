// The frame around the views: polling, the clock, signing in and the operator's controls.

import { byId, notify, number, rounded, say } from "./dom.js";
import { Refused, api, call, isOperator, keepToken, localTime, marketNow, session } from "./session.js";
import * as curves from "./curves.js";
import * as ledger from "./ledger.js";
import * as market from "./market.js";
import * as rounds from "./rounds.js";
import * as system from "./system.js";
import * as trade from "./trade.js";

const POLL_MS = 700, TICK_MS = 100, POLLS_A_CHECK = 4;
const views = { rounds, market, curves, ledger, system, trade };
let shown, polls = 0, updating = Promise.resolve();

function show() {
  const asked = new URLSearchParams(location.search).get("view") ?? location.pathname.split("/").pop();
  shown = Object.hasOwn(views, asked) ? asked : session.state?.round ? "rounds" : "market";
  for (const name of Object.keys(views)) byId(`${name}-view`).hidden = name !== shown;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.search === `?view=${shown}` ? "page" : null;
  window.dispatchEvent(new Event("resize"));
  update();
}

// One at a time, so that an old answer never paints over a newer one.
function update() {
  updating = updating.then(() => session.state && views[shown].update()).catch((error) => {
    if (error.status === 401) return;
    if (!(error instanceof Refused || error instanceof TypeError || error.name === "TimeoutError")) reportError(error);
    else if (session.online) notify("problem", `This view is out of date: ${error.message}`);
    return "failed";
  }).then((failed) => {
    if (!failed && byId("problem").textContent.startsWith("This view")) notify("problem", "");
  });
  return updating;
}

async function poll() {
  try {
    const first = !session.state;
    session.state = await call("room/state");
    if (first) show();
    // Most of what a page asks for is public, so it would not learn that its link has ended.
    if (session.signedIn && ++polls % POLLS_A_CHECK === 0) api("me").catch(() => {});
    Object.assign(session, { heardAt: performance.now(), online: true });
    notify("connection", "");
  } catch (error) {
    const why = error.status === 503 ? `No answer just now, though market time may go on: ${error.message.split(";")[0]}.` : "No connection to the market.";
    session.online = false;
    const over = session.state?.market.status === "finished";
    const age = Math.round((performance.now() - session.heardAt) / 1000);
    notify("connection", over
      ? "The run has ended and its server is gone. Its report is in the run folder, and `gateclock view` opens it here again."
      : `${why} What you see is ${age} s old. Trying again.`);
  }
  document.body.classList.toggle("stale", !session.online);
  if (session.state) header();
  // The System view shows what becomes of the Redis servers, also while none answers.
  if (session.online || shown === "system") await update();
  setTimeout(poll, POLL_MS);
}

function header() {
  const { name, status, speed } = session.state.market;
  const pace = speed ? `${speed.toLocaleString("en")}×` : "lock-step";
  say("name", name);
  say("status", !session.online ? "offline" : status === "running" ? `live, ${pace}` : status);
  byId("status").className = `pill ${session.online ? status : "offline"}`;
  byId("controls").hidden = !isOperator() || Boolean(session.state.round) || !["running", "paused"].includes(status);
  byId("speed-field").hidden = byId("set-speed").hidden = !speed;
  say("pause", status === "paused" ? "Resume" : "Pause");
  if (byId("speed").dataset.shown !== String(speed)) byId("speed").value = byId("speed").dataset.shown = speed;
  const short = session.state.now.filter((zone) => zone.unmet_mw || zone.status === "shortage");
  notify("trouble", status === "finished" ? "" : short.slice(0, 3).map(({ zone, unmet_mw, imbalance_mw, balancing }) => (unmet_mw
    ? `${zone} has ${rounded(unmet_mw)} MW too ${imbalance_mw > 0 ? "much" : "little"} that balancing cannot make up for. Its price is ${number(balancing)}.` : `Supply falls short in ${zone}.`)).join(" "));
  notify("outages", session.state.outages.map(({ unit, start, end }) => `Outage: ${unit} is out from ${localTime(start)} to ${localTime(end)}.`).join(" "));
  say("who", session.signedIn ? (session.participant ?? "Operator") : "");
  say("sign", session.signedIn ? "Sign out" : "Sign in");
}

let clockFace;
function tick() {
  if (!session.state) return;
  const { timezone } = session.state.market;
  clockFace ??= new Intl.DateTimeFormat("sv", { timeZone: timezone, dateStyle: "short", timeStyle: "medium" });
  const [date, time] = clockFace.format(marketNow()).split(" ");
  say("date", date);
  say("time", time);
  byId("time").title = `Market time, ${timezone}`;
  views[shown].tick?.();
}

function signOut(message = "") {
  sessionStorage.clear();
  Object.assign(session, { signedIn: false, participant: null });
  notify("problem", message);
}

async function signIn(text) {
  if (text) keepToken(text);
  if (!sessionStorage.getItem("token")) return signOut(text ? "That is not a token." : "");
  try {
    Object.assign(session, { signedIn: true }, await api("me"));
    notify("problem", "");
  } catch (error) {
    if (error.status !== 401) setTimeout(signIn, POLL_MS);
  }
  update();
}

function signInByAddress() {
  const fragment = location.hash;
  history.replaceState(null, "", location.pathname + location.search);
  return signIn(fragment.startsWith("#token=") ? fragment : "");
}

async function steer(path, query) {
  try {
    session.state.market = await api(`clock/${path}`, query, { method: "POST" });
    session.heardAt = performance.now();
    notify("problem", "");
    header();
  } catch (error) {
    notify("problem", `The clock was not changed: ${error.message}`);
  }
}

const submitted = (action) => (event) => {
  event.preventDefault();
  action(event);
};
byId("pause").onclick = () => steer(byId("pause").textContent.toLowerCase());
byId("controls").onsubmit = submitted(() => steer("speed", { speed: byId("speed").value }));
byId("sign").onclick = () => {
  if (!session.signedIn) return byId("sign-in").showModal();
  signOut();
  location.reload();
};
byId("cancel").onclick = () => byId("sign-in").close();
byId("sign-in-form").onsubmit = submitted(({ target }) => {
  signIn(byId("token").value);
  target.reset();
  byId("sign-in").close();
});
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = submitted(() => {
    history.pushState(null, "", link.href);
    show();
  });
}
document.querySelector("main").addEventListener("change", update);
window.addEventListener("revoked", () => signOut("Your link has ended, or is not for this run. Ask the operator for a new one."));
window.addEventListener("popstate", show);
window.addEventListener("hashchange", signInByAddress);

show();
await signInByAddress();
setInterval(tick, TICK_MS);
poll();
