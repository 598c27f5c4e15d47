// The page's script. Text from the gateway reaches the document through textContent alone.

const BASE = location.origin + location.pathname.replace(/\/?$/, "/");
const STORAGE_KEY = `latchkey ${BASE}`;
/** The gateway sends a heartbeat every 5 s. */
const SILENCE_MS = 12_000;
const RETRY_MS = 2_000;
/** The gateway's deadline for a move is 30 s. */
const MOVE_MS = 45_000;
const DAY_MS = 86_400_000;
const CERTIFICATE_WARNING_MS = 3 * DAY_MS;

/** Label, icon and tone. */
const LOOKS = {
  "locked": ["Locked", "shut", "good"],
  "unlocked": ["Unlocked", "ajar", "warn"],
  "partly-open": ["Half locked", "ajar", "warn"],
  "locking": ["Locking…", "turning", ""],
  "unlocking": ["Unlocking…", "turning", ""],
  "pulling": ["Opening…", "turning", ""],
  "pulled": ["Latch pulled", "door", "warn"],
  "uncalibrated": ["Not calibrated", "alert", "bad"],
  "calibrating": ["Calibrating…", "turning", ""],
  "updating": ["Updating…", "turning", ""],
  "unknown": ["Unknown", "query", ""],
  "jammed": ["Jammed", "alert", "bad"],
  "locked-open": ["Bolt out, door open", "door", "warn"],
  "away": ["Not connected", "query", ""],
};

const $ = (selector, root = document) => root.querySelector(selector);
const clone = (template) => $(template).content.firstElementChild.cloneNode(true);
const sentence = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("-", " ");
const person = (name) => name.replace(/^(?:user|token|jwt):/, "");

/** Leaves equal text alone, so that a screen reader does not say it again. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function setTone(element, tone) {
  for (const name of ["good", "warn", "bad"]) element.classList.toggle(name, name === tone);
}

// The gateway

/** The secret in use, the actions that it has, and the way to stop its event stream. */
let session = null;

/** The gateway's own "no", as opposed to a failure on the way. */
class Refusal extends Error {
  constructor({ status, code, detail }) {
    super(detail);
    Object.assign(this, { status, code });
  }
}

async function call(path, { headers, ...options } = {}) {
  const response = await fetch(BASE + path, {
    signal: AbortSignal.timeout(SILENCE_MS),
    cache: "no-store",
    headers: { Authorization: `Bearer ${session?.secret}`, ...headers },
    ...options,
  });
  if (response.ok) return response;
  const isProblem = response.headers.get("Content-Type") === "application/problem+json";
  throw isProblem ? new Refusal(await response.json()) : new Error(`HTTP ${response.status}`);
}

function sendMove(path) {
  const post = (headers) => call(path, { method: "POST", headers, signal: AbortSignal.timeout(MOVE_MS) });
  // A browser may send a request again by itself when a connection breaks, hence the key. But where the gateway cannot
  // store it, nothing has moved, and a full disk must not keep the door shut.
  return post({ "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") })
    .catch((error) => error.code === "key-not-stored" ? post() : Promise.reject(error));
}

/** Reads events until the stream ends or falls silent. EventSource could neither send a token nor see silence. */
async function readEvents(connection) {
  let watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
  try {
    const { signal } = connection;
    const caller = await (await call("api/session", { signal })).json();
    session.actions = caller.actions;
    setText($("#caller"), person(caller.name));
    const reader = (await call("api/events", { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", chunk; !(chunk = await reader.read()).done && !signal.aborted;) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
      const lines = (rest + chunk.value).split("\n");
      rest = lines.pop();
      for (const line of lines) if (line.startsWith("data: ")) apply(JSON.parse(line.slice(6)));
    }
  } finally {
    clearTimeout(watchdog);
  }
}

/** Connects afresh, and again whenever the stream is lost. */
async function connect() {
  disconnect();
  if (!session || document.hidden) return;
  const connection = session.connection = new AbortController();
  const error = await readEvents(connection).catch((error) => error);
  if (session?.connection !== connection) return;
  if (error?.status === 401 || error?.status === 403) return signOut(error.message);
  disconnect();
  const cause = error instanceof Refusal ? error.message : "No connection to the gateway.";
  setText($("#lost"), `${cause} The state of the locks is not known. Trying again…`);
  session.retry = setTimeout(connect, RETRY_MS);
}

function disconnect() {
  session?.connection?.abort();
  clearTimeout(session?.retry);
  if (session) session.connection = null;
  for (const card of cards.values()) card.show(null);
}

function apply(event) {
  if (event.type === "snapshot") {
    setText($("#lost"), "");
    for (const serial of cards.keys()) if (!event.locks.some((lock) => lock.serial === serial)) removeCard(serial);
    for (const status of event.locks) showCard(status);
  } else if (event.type === "removed") removeCard(event.serial);
  else showCard(event.status);
  $("#empty").hidden = cards.size > 0;
}

// The cards

const cards = new Map();

function showCard(status) {
  if (!cards.has(status.serial)) cards.set(status.serial, new Card(status.serial));
  cards.get(status.serial).show(status);
}

function removeCard(serial) {
  cards.get(serial)?.element.remove();
  cards.delete(serial);
}

class Card {
  element = clone("#card");
  #path;
  /** Null while the gateway is lost. */
  #status = null;
  #moving = false;
  #historyAsked = 0;

  constructor(serial) {
    this.#path = `api/locks/${encodeURIComponent(serial)}`;
    for (const button of this.#buttons) {
      button.onclick = () => button.ariaDisabled !== "true" && this.#ask(button.value);
    }
    this.#part("details").ontoggle = () => this.#loadHistory();
    $("#locks").append(this.element);
  }

  get #buttons() {
    return this.element.querySelectorAll("button");
  }

  #part(selector) {
    return $(selector, this.element);
  }

  show(status) {
    this.#status = status;
    this.draw();
    if (status) this.#loadHistory();
  }

  draw() {
    const status = this.#status;
    const live = status?.connected ? status : null;
    if (status) setText(this.#part(".name"), this.element.ariaLabel = status.name);
    const [label, icon, tone] = LOOKS[lookOf(status)] ?? LOOKS.unknown;
    setText(this.#part(".state"), label);
    setTone(this.#part("header"), tone);
    this.#part("use").setAttribute("href", `#${icon}`);

    const { level = null, charging } = live?.battery ?? {};
    setText(this.#part(".door"), live?.door ? sentence(live.door) : live ? "No reading" : "–");
    setTone(this.#part(".door"), live?.door === "open" ? "warn" : "");
    setText(this.#part(".battery"), level === null ? "–" : `${level}%${charging ? ", charging" : ""}`);
    setTone(this.#part(".battery"), level !== null && level <= 20 && !charging ? "bad" : "");
    setText(this.#part(".signal"), signalText(live?.rssi ?? null));
    setText(this.#part(".trouble"), status && !live ? status.problem?.message ?? "Looking for the lock…" : "");
    if (status) setText(this.#part(".certificate"), certificateText(status.certificateExpiresAt));

    for (const button of this.#buttons) {
      button.hidden = !session.actions.includes(button.value);
      // Not `disabled`, which would throw the keyboard's focus away.
      button.ariaDisabled = String(!live || this.#moving);
    }
  }

  async #ask(move) {
    if (move === "open" && !await confirmOpen(this.#status.name)) return;
    if (!session) return;
    setText(this.#part(".failure"), "");
    this.#moving = true;
    this.draw();
    try {
      await sendMove(`${this.#path}/${move}`);
    } catch (error) {
      const unanswered = "No answer came from the gateway. The lock may have moved: look at the door.";
      setText(
        this.#part(".failure"),
        error instanceof Refusal ? `${sentence(move)} failed. ${error.message}` : unanswered,
      );
    }
    this.#moving = false;
    if (session) this.draw();
  }

  async #loadHistory() {
    if (!this.#part("details").open) return;
    const asked = ++this.#historyAsked;
    const entries = await call(`${this.#path}/history?limit=8`).then((response) => response.json()).catch(() => null);
    if (asked !== this.#historyAsked) return;
    const items = entries?.length ? entries.map(historyItem) : [clone("#entry")];
    if (!entries?.length) setText($(".what", items[0]), entries ? "Nothing yet." : "The history could not be loaded.");
    this.#part("ol").replaceChildren(...items);
  }
}

function lookOf(status) {
  if (!status) return "unknown";
  if (!status.connected) return "away";
  if (status.jammed) return "jammed";
  // A bolt thrown into the air secures nothing.
  return status.state === "locked" && status.door === "open" ? "locked-open" : status.state;
}

function signalText(rssi) {
  return rssi === null ? "–" : rssi >= -70 ? "Strong" : rssi >= -85 ? "Fair" : "Weak";
}

function certificateText(expiresAt) {
  const left = Date.parse(expiresAt) - Date.now();
  if (left > CERTIFICATE_WARNING_MS) return "";
  const cure = "To renew it, the gateway must reach the Tedee cloud: run “latchkey doctor” there.";
  if (left <= 0) return `The certificate for this lock has run out. ${cure}`;
  const [count, unit] = left > 2 * DAY_MS ? [left / DAY_MS, "day"] : [left / 3_600_000, "hour"];
  const when = left < 3_600_000 ? "within the hour" : new Intl.RelativeTimeFormat("en").format(Math.floor(count), unit);
  return `The certificate for this lock runs out ${when}. ${cure}`;
}

function historyItem({ at, kind, what, by, outcome }) {
  const item = clone("#entry");
  const failed = kind === "refusal" || what === "jammed" || kind === "move" && outcome !== "done";
  const ending = kind === "refusal" ? " refused" : outcome === "done" ? " done" : `: ${outcome?.replaceAll("-", " ")}`;
  setText($(".what", item), kind === "event" ? LOOKS[what]?.[0] ?? sentence(what) : sentence(what) + ending);
  setText($(".by", item), by === null ? "" : `by ${person(by)}`);
  setTone(item, failed ? "bad" : "");
  const date = new Date(at);
  const day = date.toDateString() === new Date().toDateString() ? {} : { day: "numeric", month: "short" };
  $("time", item).dateTime = at;
  setText($("time", item), date.toLocaleString([], { ...day, hour: "numeric", minute: "2-digit" }));
  return item;
}

function confirmOpen(name) {
  const dialog = $("#confirm");
  setText($("bdi", dialog), name);
  // Escape leaves the last answer in place.
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.onclose = () => resolve(dialog.returnValue === "open"));
}

// Signing in and out

/** Storage may be switched off. Then a sign-in lasts as long as the page. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function begin(secret) {
  disconnect();
  session = secret ? { secret, actions: [] } : null;
  for (const serial of cards.keys()) removeCard(serial);
  for (const id of ["#lost", "#refused", "#caller"]) setText($(id), "");
  $("#confirm").close("cancel");
  $("#empty").hidden = true;
  $("#sign-in").hidden = Boolean(secret);
  $("#account").hidden = !secret;
  $(secret ? "#locks" : "input").focus({ preventScroll: true });
  connect();
}

async function signIn(user, secret) {
  try {
    if (user) {
      const pair = btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${secret}`)));
      const response = await call("api/session", { method: "POST", headers: { Authorization: `Basic ${pair}` } });
      secret = (await response.json()).token;
    } else if (/^[!-~]+$/.test(secret = secret.trim())) {
      await call("api/session", { headers: { Authorization: `Bearer ${secret}` } });
    } else throw new Refusal({ detail: "That is not a token. With a password, give your name too." });
  } catch (error) {
    return setText($("#refused"), error instanceof Refusal ? error.message : "No connection to the gateway.");
  }
  withStorage((storage) => storage.setItem(STORAGE_KEY, secret));
  $("#sign-in").reset();
  begin(secret);
}

function signOut(reason) {
  withStorage((storage) => storage.removeItem(STORAGE_KEY));
  begin(null);
  setText($("#refused"), reason);
}

/** A link may carry a token after `#token=`. That part of a URL is never sent anywhere. */
function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname);
  signIn("", token);
}

$("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  setText($("#refused"), "");
  const { user, secret } = event.target.elements;
  signIn(user.value.trim(), secret.value);
};

$("#sign-out").onclick = () => {
  if (session.secret.startsWith("lks_")) call("api/session", { method: "DELETE", keepalive: true }).catch(() => {});
  signOut("");
};

// A phone freezes a hidden page, and what it showed then may no longer be true.
document.addEventListener("visibilitychange", connect);
addEventListener("offline", connect);
addEventListener("hashchange", signInFromLink);
addEventListener("storage", ({ key, newValue }) => key === STORAGE_KEY && begin(newValue));
setInterval(() => cards.forEach((card) => card.draw()), 60_000);

begin(withStorage((storage) => storage.getItem(STORAGE_KEY)));
signInFromLink();
