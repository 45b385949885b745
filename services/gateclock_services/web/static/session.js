// The server, the token, and market time between two answers.

const TIMEOUT_MS = 5000;

export const session = { state: null, heardAt: 0, online: false, signedIn: false, participant: null };
export const isOperator = () => session.signedIn && session.participant === null;

export class Refused extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

// The token travels only in this header, so no other site can make the browser send it.
export async function call(path, query = {}, { method = "GET", body } = {}) {
  const token = sessionStorage.getItem("token");
  const answer = await fetch(`${path}?${new URLSearchParams(query)}`, {
    method,
    body: body && JSON.stringify(body),
    headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (answer.status === 401 && token) {
    window.dispatchEvent(new Event("revoked"));
    throw new Refused(401, "your link has ended");
  }
  if (!answer.ok) throw new Refused(answer.status, (await answer.json().catch(() => ({}))).detail ?? answer.statusText);
  return answer.status === 200 ? answer.json() : null;
}

export const api = (path, ...rest) => call(`api/v1/${path}`, ...rest);

export function keepToken(text) {
  const token = text.split("#token=").pop().trim();
  if (/^[\w-]+$/.test(token)) sessionStorage.setItem("token", token);
  else sessionStorage.removeItem("token");
}

// Time is carried on only while the server answers; otherwise it stands where it was last heard.
export function marketNow() {
  const { time, speed, status } = session.state.market;
  const moving = session.online && status === "running" && speed;
  return Date.parse(time) + (moving ? Math.min(performance.now() - session.heardAt, 2000) * speed : 0);
}

export function duration(seconds) {
  const left = Math.ceil(seconds), two = (part) => String(Math.floor(part)).padStart(2, "0");
  if (left < 100) return `${left} s`;
  return left < 3600 ? `${Math.floor(left / 60)}:${two(left % 60)}` : `${Math.floor(left / 3600)}:${two((left / 60) % 60)}:${two(left % 60)}`;
}

// In real time, until an instant of market time. Null where no clock says how long that is.
export function countdown(instant) {
  const { speed, status } = session.state.market;
  return speed && status === "running" ? duration(Math.max(0, instant - marketNow()) / 1000 / speed) : null;
}

export function roundTimer() {
  const seconds = session.state.round?.timer_s;
  return seconds == null ? null : duration(Math.max(0, seconds - (performance.now() - session.heardAt) / 1000));
}

// As "06-01 09:00", in the market's time zone.
export const localTime = (instant) =>
  new Date(instant).toLocaleString("sv", { timeZone: session.state.market.timezone }).slice(5, 16);

export function days(count) {
  const first = Date.parse(session.state.market.first_day);
  return Array.from({ length: count }, (_, day) => [new Date(first + day * 864e5).toISOString().slice(0, 10)]);
}

// The windows of continuous trading for one day follow on each other, so they count as one choice.
export const seriesOf = (auction) => (auction.rules.continuous ? auction.id.replace(/-\d+$/, "") : auction.id);

export const clearedDays = () => days(session.state.heads.day_ahead);

// The open gates by this page's clock, which is ahead of the last answer.
export const openGates = () => session.state.gates.filter((gate) => Date.parse(gate.closes_at) > marketNow());

// Runs `load` when what it depends on has changed, and again next time if it failed.
export function whenChanged(load) {
  let last;
  return async (...key) => {
    if (JSON.stringify(key) === last) return;
    await load(...key);
    last = JSON.stringify(key);
  };
}
