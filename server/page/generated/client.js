// deno-fmt-ignore-file
// deno-lint-ignore-file
// Made from server/page/client/ by `deno task page`. Do not edit.

// api.ts
var BASE = location.origin + location.pathname.replace(/\/?$/, "/");
var ANSWER_MS = 12e3;
var MOVE_MS = 45e3;
var DOWNLOAD_MS = 12e4;
var Refusal = class extends Error {
  constructor(status, code, detail) {
    super(detail);
    this.status = status;
    this.code = code;
  }
  status;
  code;
};
function isUnauthorized(error) {
  return error instanceof Refusal && error.status === 401;
}
function explain(error) {
  return error instanceof Refusal ? error.message : "No connection to the gateway.";
}
function lockPath(serial) {
  return `api/locks/${encodeURIComponent(serial)}`;
}
function withQuery(path, query) {
  return `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value !== ""))}`;
}
var Api = class {
  /** `secret` is null where something in front of the gateway signs the requests, as Home Assistant does. */
  constructor(secret) {
    this.secret = secret;
  }
  secret;
  async request(method, path, { body, headers, signal } = {}) {
    const response = await fetch(BASE + path, {
      method,
      signal: signal ?? AbortSignal.timeout(ANSWER_MS),
      cache: "no-store",
      // A sign-out must arrive even if the page is closed at once.
      keepalive: method === "DELETE",
      headers: {
        ...this.secret !== null && { Authorization: `Bearer ${this.secret}` },
        ...body && { "Content-Type": "application/json" },
        ...headers
      },
      body: body && JSON.stringify(body)
    });
    if (response.ok) return response;
    if (!response.headers.get("Content-Type")?.startsWith("application/problem+json")) {
      throw new Error(`HTTP ${response.status}`);
    }
    const { code, detail } = await response.json();
    throw new Refusal(response.status, code, detail);
  }
  async json(method, path, options) {
    return (await this.request(method, path, options)).json();
  }
  async download(path) {
    return (await this.request("GET", path, { signal: AbortSignal.timeout(DOWNLOAD_MS) })).blob();
  }
  async move(serial, move) {
    const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
    await this.request("POST", `${lockPath(serial)}/${move}`, { headers, signal: AbortSignal.timeout(MOVE_MS) });
  }
};

// event_stream.ts
var SILENCE_MS = 12e3;
var CHECK_MS = 1e3;
async function readEvents(api, stop, onEvent) {
  const request = new AbortController();
  const abort = () => request.abort();
  stop.addEventListener("abort", abort);
  const now = () => ({ wall: Date.now(), steady: performance.now() });
  let heard = now();
  function checkSilence() {
    if (Math.max(now().wall - heard.wall, now().steady - heard.steady) > SILENCE_MS) abort();
  }
  const watchdog = setInterval(checkSilence, CHECK_MS);
  try {
    const { body } = await api.request("GET", "api/events", { signal: request.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; reader; ) {
      const { done, value } = await reader.read();
      checkSilence();
      request.signal.throwIfAborted();
      if (done) return;
      heard = now();
      const lines = (rest + value).split("\n");
      rest = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("data: ")) onEvent(JSON.parse(line.slice("data: ".length)));
      }
    }
  } finally {
    clearInterval(watchdog);
    stop.removeEventListener("abort", abort);
    abort();
  }
}

// words.ts
var MINUTE_MS = 6e4;
var HOUR_MS = 60 * MINUTE_MS;
var DAY_MS = 24 * HOUR_MS;
var BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
function sentence(code) {
  return capitalised(code.replaceAll("-", " "));
}
function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
function bareName(id) {
  return id.replace(/^(?:user|token|jwt|guest|ha):/, "");
}
function list(words) {
  return new Intl.ListFormat("en-GB").format(words);
}
function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
function timeOfDay(at) {
  return new Date(at).toLocaleTimeString([], { hour: "numeric", minute: "2-digit" });
}
function day(at) {
  const date = new Date(at);
  const year = date.getFullYear() === (/* @__PURE__ */ new Date()).getFullYear() ? void 0 : "numeric";
  return date.toLocaleDateString([], { weekday: "short", day: "numeric", month: "short", year });
}
function dateAndTime(at) {
  return `${day(at)}, ${timeOfDay(at)}`;
}
function isToday(at) {
  return new Date(at).toDateString() === (/* @__PURE__ */ new Date()).toDateString();
}
function moment(at) {
  return isToday(at) ? timeOfDay(at) : dateAndTime(at);
}
function ago(at) {
  const past = Date.now() - Date.parse(at);
  if (past < 2 * MINUTE_MS) return "just now";
  if (past < HOUR_MS) return `${Math.floor(past / MINUTE_MS)} minutes ago`;
  return past < DAY_MS ? `${count(Math.floor(past / HOUR_MS), "hour")} ago` : dateAndTime(at);
}
function wallTime(at, timeZone) {
  return new Date(at).toLocaleString("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" }).replace(" ", "T");
}

// rights.ts
var MOVES = ["lock", "unlock", "open"];
function has({ actions }, action) {
  return actions.includes(action) || action === "status" && actions.includes("read");
}
function admitsNow({ access }, move) {
  return !access?.refusal || access.refusal === "used-up" && move === "lock";
}
function actionsInWords(rights) {
  const words = MOVES.filter((move) => has(rights, move));
  if (has(rights, "read")) words.push("see the history");
  if (has(rights, "admin")) words.push("manage people");
  return words.length > 0 ? list(words) : "see whether it is locked";
}
function limitsInWords({ startsAt, expiresAt, hours, timeZone, usesLeft }) {
  const limits = [];
  const zone = hours && timeZone !== BROWSER_ZONE ? ` (${BROWSER_ZONE})` : "";
  if (hours) limits.push(["Hours", `${hours} (${timeZone})`]);
  if (startsAt && Date.parse(startsAt) > Date.now()) limits.push(["From", dateAndTime(startsAt) + zone]);
  if (expiresAt) limits.push(["Until", dateAndTime(expiresAt) + zone]);
  if (typeof usesLeft === "number") limits.push(["Uses", `${count(usesLeft, "use")} left`]);
  return limits;
}

// connection.ts
var RETRY_MS = 2e3;
var RECHECK_MS = 3e4;
var Connection = class {
  constructor(api, listener) {
    this.api = api;
    this.listener = listener;
  }
  api;
  listener;
  #attempt = new AbortController();
  #retry;
  #recheck;
  #asked = 0;
  /** Connects afresh, and again whenever the stream is lost. A hidden page stays disconnected. */
  async start() {
    this.stop();
    if (document.hidden) return;
    const { signal } = this.#attempt = new AbortController();
    const began = performance.now();
    try {
      const caller = await this.#fetchCaller(signal);
      if (!has(caller, "status")) return;
      await readEvents(this.api, signal, (event) => this.listener.onEvent(event));
      if (performance.now() - began > RETRY_MS) return void this.start();
      this.#retryLater();
    } catch (error) {
      if (signal.aborted) return;
      if (isUnauthorized(error)) this.listener.onUnauthorized(explain(error));
      else this.#retryLater(explain(error));
    }
  }
  stop() {
    this.#attempt.abort();
    clearTimeout(this.#retry);
    clearTimeout(this.#recheck);
    this.listener.onLost();
  }
  /** Asks again what the caller may do: a move may have spent a use, and hours begin and end. */
  async refreshCaller() {
    const { signal } = this.#attempt;
    try {
      await this.#fetchCaller(signal);
    } catch {
      if (!signal.aborted) this.start();
    }
  }
  async #fetchCaller(signal) {
    const asked = ++this.#asked;
    const caller = await this.api.json("GET", "api/session");
    signal.throwIfAborted();
    if (asked !== this.#asked) return caller;
    this.listener.onCaller(caller);
    clearTimeout(this.#recheck);
    if (!has(caller, "status")) {
      this.#recheck = setTimeout(() => this.start(), RECHECK_MS);
    } else if (caller.access) {
      const changeAt = caller.access.nextAt ?? caller.access.until;
      const wait = changeAt === null ? RECHECK_MS : Date.parse(changeAt) - Date.now();
      this.#recheck = setTimeout(() => this.refreshCaller(), Math.min(Math.max(wait, RETRY_MS), RECHECK_MS));
    }
    return caller;
  }
  #retryLater(cause) {
    this.stop();
    this.listener.onLost(cause);
    this.#retry = setTimeout(() => this.start(), RETRY_MS);
  }
};

// dom.ts
function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice("on".length), value);
    } else if (value !== false && value !== void 0) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  fill(element, ...children);
  return element;
}
function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => Boolean(child)));
}
function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`index.html has no #${id}.`);
  return element;
}
function icon(name) {
  const create = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const [svg, use] = [create("svg"), create("use")];
  svg.setAttribute("aria-hidden", "true");
  use.setAttribute("href", `#icon-${name}`);
  svg.append(use);
  return svg;
}
function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", onclick, ...attributes }, label);
}
function notice(tone = "") {
  return h("p", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status" });
}
function heading(...children) {
  return h("h2", { tabindex: "-1" }, ...children);
}
function isolated(text) {
  return h("bdi", {}, text);
}
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
function setTone(element, tone) {
  for (const name of ["good", "warn", "bad"]) element.classList.toggle(name, name === tone);
}
function setEnabled(element, enabled) {
  element.setAttribute("aria-disabled", String(!enabled));
}
var lastId = 0;
function uniqueId() {
  return `id-${++lastId}`;
}

// forms.ts
function field(label, control, hint) {
  control.id = uniqueId();
  const help = hint !== void 0 && h("p", { id: uniqueId(), class: "faint" }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, help);
}
function checkbox(value, checked) {
  return h("input", { type: "checkbox", value, checked });
}
function choice(box, label) {
  return h("label", { class: "choice" }, box, isolated(label));
}
function fieldset(legend, ...children) {
  return h("fieldset", {}, h("legend", {}, legend), ...children);
}
function facts(rows) {
  return h("dl", { class: "facts" }, ...rows.flatMap(([term, value]) => [h("dt", {}, term), h("dd", {}, value)]));
}
function form(submit, failure, ...children) {
  let busy = false;
  function setBusy(value) {
    busy = value;
    for (const button2 of element.querySelectorAll("button:not([type=button])")) setEnabled(button2, !busy);
  }
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    setBusy(true);
    setText(failure, "");
    try {
      await submit();
    } catch (error) {
      setText(failure, explain(error));
      failure.scrollIntoView({ block: "nearest" });
    }
    setBusy(false);
  }
  const element = h("form", { onsubmit }, ...children);
  return element;
}

// copy.ts
function copyField(label, text) {
  const input = h("input", { readonly: true, value: text, onfocus: () => input.select() });
  const result = notice();
  async function copy() {
    input.select();
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false) || document.execCommand("copy");
    setText(result, copied ? "Copied." : "This browser does not let the page copy. Select the text and copy it.");
  }
  return h("div", {}, h("div", { class: "inline" }, field(label, input), button("Copy", copy)), result);
}

// credential.ts
var KEY = `latchkey ${BASE}`;
function storedSecret() {
  try {
    return localStorage.getItem(KEY);
  } catch {
    return null;
  }
}
function storeSecret(secret) {
  try {
    if (secret === null) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, secret);
  } catch {
  }
}
function onSecretChange(listener) {
  addEventListener("storage", ({ key }) => key === KEY && listener());
}
function isGuestSecret(secret) {
  return secret?.startsWith("lkg_") ?? false;
}
function endsAtSignOut(secret) {
  return isGuestSecret(secret) || secret.startsWith("lks_");
}
function looksLikeSecret(text) {
  return /^[!-~]+$/.test(text);
}

// dialog.ts
var Dialog = class {
  #element;
  closed;
  constructor(title, ...content) {
    const id = uniqueId();
    const element = this.#element = h("dialog", { "aria-labelledby": id }, h("h2", { id }, ...title), ...content);
    const description = element.querySelector("h2 + p");
    if (description) element.setAttribute("aria-describedby", description.id = uniqueId());
    this.closed = new Promise((resolve) => element.addEventListener("close", () => resolve(element.remove())));
    document.body.append(element);
    element.showModal();
  }
  close() {
    this.#element.close();
  }
};
function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}
function buttonRow(...buttons) {
  return h("div", { class: "buttons" }, ...buttons);
}
async function confirm(question, consequence, yes) {
  let agreed = false;
  function agree() {
    agreed = true;
    dialog.close();
  }
  const dialog = new Dialog(
    question,
    h("p", {}, consequence),
    buttonRow(button("Cancel", () => dialog.close(), { autofocus: true }), button(yes, agree, { class: "primary" }))
  );
  await dialog.closed;
  return agreed;
}

// home_screen.ts
var GREEN = "#176b4d";
var KEYHOLE = "M10.6 12.7a3.2 3.2 0 1 1 2.8 0l.9 5.3H9.7z";
var IS_APPLE = "standalone" in navigator;
function describeApp() {
  if (IS_APPLE) return document.head.append(h("link", { rel: "apple-touch-icon", href: iconUrl(180) }));
  const manifest = {
    name: "Latchkey",
    start_url: BASE,
    scope: BASE,
    display: "standalone",
    icons: [192, 512].map((size) => ({
      src: iconUrl(size),
      sizes: `${size}x${size}`,
      type: "image/png",
      purpose: "any maskable"
    }))
  };
  const href = `data:application/manifest+json,${encodeURIComponent(JSON.stringify(manifest))}`;
  document.head.append(h("link", { rel: "manifest", href }));
}
function homeScreenOffer(secret) {
  if (secret === null || matchMedia("(display-mode: standalone)").matches) return null;
  const carriesSecret = IS_APPLE && isGuestSecret(secret);
  const onclick = () => carriesSecret ? explainWithSecret(secret) : explain2().closed;
  return h(
    "div",
    { class: "offer faint" },
    h("button", { type: "button", class: "quiet", onclick }, icon("phone"), "Add to home screen"),
    carriesSecret && h("p", {}, "Safari may forget your key after a week without a visit. The home screen keeps it.")
  );
}
function explain2(...more) {
  const steps = IS_APPLE ? ["Leave this message open, and tap the browser's Share button.", "Choose “Add to Home Screen”, and then “Add”."] : ["Open the browser's menu.", "Choose “Add to Home screen” or “Install”."];
  const dialog = new Dialog(
    ["Add to home screen"],
    h("ol", { class: "steps" }, ...steps.map((step) => h("li", {}, step))),
    ...more,
    buttonRow(button("Done", () => dialog.close(), { class: "primary", autofocus: true }))
  );
  return dialog;
}
async function explainWithSecret(secret) {
  history.replaceState(null, "", `#${new URLSearchParams({ token: secret })}`);
  await explain2(
    h("p", { class: "notice warn" }, "While this is open, the page's address holds your key. Send it to nobody."),
    h("details", {}, h("summary", {}, "If the app asks you to sign in"), copyField("Paste this as the token", secret))
  ).closed;
  history.replaceState(null, "", location.pathname);
}
function iconUrl(size) {
  const canvas = h("canvas", { width: String(size), height: String(size) });
  const pen = canvas.getContext("2d");
  if (pen) {
    pen.scale(size / 24, size / 24);
    pen.fillStyle = GREEN;
    pen.fillRect(0, 0, 24, 24);
    pen.fillStyle = "#fff";
    pen.fill(new Path2D(KEYHOLE));
  }
  return canvas.toDataURL("image/png");
}

// doors/looks.ts
var CERTIFICATE_WARNING_MS = 3 * DAY_MS;
var UNKNOWN = ["Unknown", "query", ""];
var JAMMED = ["Jammed", "alert", "bad"];
var STATES = {
  "locked": ["Locked", "shut", "good"],
  "unlocked": ["Unlocked", "ajar", "warn"],
  "partly-open": ["Half locked", "ajar", "warn"],
  "locking": ["Locking…", "turning", ""],
  "unlocking": ["Unlocking…", "turning", ""],
  "pulling": ["Opening…", "turning", ""],
  "pulled": ["Latch pulled", "door", "warn"],
  "uncalibrated": ["Not calibrated", "alert", "bad"],
  "calibrating": ["Calibrating…", "turning", ""],
  "updating": ["Updating…", "turning", ""]
};
function lookOf(status) {
  if (!status) return UNKNOWN;
  if (!status.connected) return ["Not connected", "query", ""];
  if (status.jammed) return JAMMED;
  if (status.state === "locked" && status.door === "open") return ["Bolt out, door open", "door", "warn"];
  return STATES[status.state] ?? UNKNOWN;
}
function stateLabel(state) {
  return STATES[state]?.[0];
}
function signalText(rssi) {
  return rssi === null ? "–" : rssi >= -70 ? "Strong" : rssi >= -85 ? "Fair" : "Weak";
}
function certificateWarning(expiresAt) {
  const left = Date.parse(expiresAt) - Date.now();
  if (left > CERTIFICATE_WARNING_MS) return "";
  const cure = "To renew it, the gateway must reach the Tedee cloud: run “latchkey doctor” there.";
  if (left <= 0) return `The certificate for this lock has run out. ${cure}`;
  const [size, unit] = left > 2 * DAY_MS ? [DAY_MS, "day"] : [HOUR_MS, "hour"];
  const when = left < HOUR_MS ? "within the hour" : new Intl.RelativeTimeFormat("en").format(Math.floor(left / size), unit);
  return `The certificate for this lock runs out ${when}. ${cure}`;
}

// history/item.ts
var CHANGES = {
  "add": (subject) => `${subject} was added`,
  "invite": (subject) => `${subject} was invited`,
  "accept": (subject) => `${subject} accepted the invitation`,
  "change": (subject) => `${subject}'s access was changed`,
  "password": (subject) => `${subject} got a new password`,
  "sign-out": (subject) => `${subject} was signed out`,
  "revoke": (subject) => `${subject}'s access was revoked`,
  "name": () => "A name was changed",
  "keep-history": () => "The time that the history is kept was changed"
};
var REASONS = {
  "forbidden": "not allowed",
  "unauthorized": "not signed in",
  "cross-site": "asked by another site",
  "not-started": "access had not begun",
  "used-up": "no uses left",
  "clock-untrusted": "the gateway's clock was wrong",
  "throttled": "too many failed sign-ins",
  "expired": "not done in time",
  "superseded": "overtaken by a newer request",
  "repeat": "taken for a retry"
};
function historyItem(entry, time, door) {
  const { at, kind, what, outcome, client, detail } = entry;
  const failed = kind === "refusal" || what === "jammed" || kind === "move" && outcome !== "done";
  const circumstances = [door, author(entry), client && `from ${client}`].flatMap((text) => text || []);
  return h(
    "li",
    { class: failed && "bad" },
    h("span", { class: "what" }, headline(entry)),
    h("time", { class: "faint", datetime: at }, time),
    h("span", { class: "faint more" }, ...circumstances.flatMap((text, index) => [index > 0 && " · ", isolated(text)])),
    detail && h("span", { class: "faint more" }, capitalised(detail))
  );
}
function headline({ kind, what, outcome, subject }) {
  if (kind === "change") return CHANGES[what]?.(bareName(subject ?? "")) ?? sentence(what);
  if (kind === "event") return stateLabel(what) ?? sentence(what);
  const reason = REASONS[outcome ?? ""] ?? outcome?.replaceAll("-", " ");
  if (kind === "refusal") return `${sentence(what)} refused: ${reason}`;
  return outcome === "done" ? `${sentence(what)} done` : `${sentence(what)}: ${reason}`;
}
function author({ by, whoName }) {
  if (by === null) return null;
  return whoName ? `by ${whoName} (${by.replace(/ \(.*\)$/, "")})` : `by ${bareName(by)}`;
}

// view.ts
function loader(fetchData, draw, failure) {
  let latest = 0;
  return async () => {
    const asked = ++latest;
    const { data, cause } = await fetchData().then(
      (data2) => ({ data: data2, cause: "" }),
      (error) => ({ data: null, cause: explain(error) })
    );
    if (asked !== latest) return;
    setText(failure, cause);
    draw(data);
  };
}

// doors/card.ts
var MOVE_ICONS = { lock: "shut", unlock: "ajar", open: "door" };
var OPEN_WARNING = "This unlocks and pulls the latch. The door may swing open, and will not shut by itself.";
var LOW_BATTERY = 20;
var RECENT_ENTRIES = 8;
var DoorCard = class {
  constructor(context, serial, onMoved) {
    this.context = context;
    this.serial = serial;
    this.onMoved = onMoved;
    const [entries, unloaded] = [h("ol", { class: "entries" }), h("p", { class: "notice" })];
    this.#recent.append(entries, unloaded);
    this.#loadRecent = loader(
      () => context.api.json("GET", `${lockPath(serial)}/history?limit=${RECENT_ENTRIES}`),
      (found) => {
        const items = found?.map((entry) => historyItem(entry, moment(entry.at))) ?? [];
        fill(entries, ...items, found?.length === 0 && h("li", {}, "Nothing yet."));
      },
      unloaded
    );
    const readings = Object.entries(this.#readings).map(([term, value]) => h("div", {}, h("dt", {}, term), value));
    this.#readingList.append(...readings);
    const moves = h("div", { class: "moves" }, ...this.#buttons.values());
    const notices = [this.#failure, this.#trouble, this.#certificate];
    this.element = h(
      "section",
      { class: "card lock" },
      this.#header,
      this.#readingList,
      moves,
      ...notices,
      this.#recent
    );
  }
  context;
  serial;
  onMoved;
  element;
  #badge = h("span", { class: "badge" });
  #name = h("h2", { class: "name", dir: "auto" });
  #state = h("p", { class: "state" });
  #header = h(
    "header",
    { "aria-live": "polite", "aria-atomic": "true" },
    this.#badge,
    this.#name,
    this.#state
  );
  #readings = { Door: h("dd"), Battery: h("dd"), Signal: h("dd") };
  #readingList = h("dl", { class: "readings" });
  #buttons = new Map(MOVES.map((move) => [move, this.#moveButton(move)]));
  #failure = notice("bad");
  #trouble = notice();
  #certificate = h("p", { class: "notice warn" });
  #summary = h("summary");
  #recent = h("details", { ontoggle: () => this.#refreshRecent() }, this.#summary);
  #loadRecent;
  /** Null while the gateway is lost. */
  #status = null;
  #moving = false;
  show(status) {
    this.#status = status;
    this.draw();
    if (status) this.#refreshRecent();
  }
  draw() {
    const status = this.#status;
    const { caller } = this.context;
    const isHousehold = has(caller, "read") || has(caller, "admin");
    if (status) {
      this.element.setAttribute("aria-label", status.name);
      setText(this.#name, status.name);
      setText(this.#certificate, isHousehold ? certificateWarning(status.certificateExpiresAt) : "");
    }
    const [label, symbol, tone] = lookOf(status);
    if (this.#state.textContent !== label) fill(this.#badge, icon(symbol));
    setText(this.#state, label);
    setTone(this.#header, tone);
    this.#readingList.hidden = !isHousehold;
    this.#drawReadings(status?.connected ? status : null);
    const problem = isHousehold ? status?.problem?.message : void 0;
    setText(this.#trouble, status && !status.connected ? problem ?? "Looking for the lock…" : "");
    setText(this.#summary, isHousehold ? "Recent history" : "Your recent moves");
    for (const [move, button2] of this.#buttons) {
      button2.hidden = !has(caller, move);
      setEnabled(button2, this.#isPossible(move));
    }
  }
  #drawReadings(live) {
    const { Door, Battery, Signal } = this.#readings;
    const { level = null, charging = false } = live?.battery ?? {};
    setText(Door, live?.door ? sentence(live.door) : live ? "No reading" : "–");
    setTone(Door, live?.door === "open" ? "warn" : "");
    setText(Battery, level === null ? "–" : `${level}%${charging ? ", charging" : ""}`);
    setTone(Battery, level !== null && level <= LOW_BATTERY && !charging ? "bad" : "");
    setText(Signal, signalText(live?.rssi ?? null));
  }
  #refreshRecent() {
    if (this.#recent.open) this.#loadRecent();
  }
  #moveButton(move) {
    const attributes = { type: "button", "aria-haspopup": move === "open" && "dialog", onclick: () => this.#ask(move) };
    return h("button", attributes, icon(MOVE_ICONS[move]), sentence(move));
  }
  #isPossible(move) {
    return Boolean(this.#status?.connected) && !this.#moving && admitsNow(this.context.caller, move);
  }
  async #ask(move) {
    if (!this.#isPossible(move)) return;
    if (move === "open") {
      const question = ["Open ", isolated(this.#name.textContent ?? ""), "?"];
      if (!await confirm(question, OPEN_WARNING, "Open the door")) return;
      if (!this.#isPossible(move)) return setText(this.#failure, "The door cannot be opened now. Nothing was sent.");
    }
    setText(this.#failure, "");
    this.#moving = true;
    this.draw();
    await this.context.api.move(this.serial, move).catch((error) => setText(this.#failure, failureText(move, error)));
    this.#moving = false;
    this.draw();
    this.onMoved();
  }
};
function failureText(move, error) {
  const advice = "The lock may have moved: look at the door.";
  if (!(error instanceof Refusal)) return `No answer came from the gateway. ${advice}`;
  if (error.code === "outcome-unknown" || error.code === "internal") return `The outcome is not known. ${advice}`;
  return `${sentence(move)} failed. ${error.message}`;
}

// doors/view.ts
var DoorsView = class {
  constructor(context, onMoved) {
    this.context = context;
    this.onMoved = onMoved;
    const offer = homeScreenOffer(context.api.secret);
    this.element = h("div", { class: "doors", tabindex: "-1" }, this.#access, this.#grid, this.#empty, offer);
  }
  context;
  onMoved;
  element;
  #cards = /* @__PURE__ */ new Map();
  #grid = h("div", { id: "locks" });
  #access = notice();
  #empty = notice();
  refresh() {
    const { caller } = this.context;
    setText(this.#access, accessText(caller));
    setTone(this.#access, caller.access?.refusal ? "warn" : "good");
    if (!has(caller, "status")) {
      for (const serial of this.#cards.keys()) this.#remove(serial);
      setText(this.#empty, "You may not see the doors. Ask the owner for the right to see whether they are locked.");
    }
    for (const card2 of this.#cards.values()) card2.draw();
  }
  apply(event) {
    if (event.type === "snapshot") {
      const present = new Set(event.locks.map(({ serial }) => serial));
      for (const serial of this.#cards.keys()) if (!present.has(serial)) this.#remove(serial);
      for (const status of event.locks) this.#show(status);
    } else if (event.type === "removed") this.#remove(event.serial);
    else this.#show(event.status);
    setText(this.#empty, this.#cards.size > 0 ? "" : "No locks to show. On the gateway, “latchkey setup” enrols them.");
  }
  forgetStates() {
    for (const card2 of this.#cards.values()) card2.show(null);
  }
  #show(status) {
    let card2 = this.#cards.get(status.serial);
    if (!card2) {
      this.#cards.set(status.serial, card2 = new DoorCard(this.context, status.serial, this.onMoved));
      this.#grid.append(card2.element);
    }
    card2.show(status);
  }
  #remove(serial) {
    this.#cards.get(serial)?.element.remove();
    this.#cards.delete(serial);
  }
};
function accessText({ name, access, expiresAt, usesLeft }) {
  if (access?.refusal) return access.message ?? "";
  const until = access?.until ?? (name.startsWith("guest:") ? expiresAt : null);
  return [
    until && `You may come until ${moment(until)}.`,
    typeof usesLeft === "number" && `You have ${count(usesLeft, "use")} left. Locking is free.`
  ].filter(Boolean).join(" ");
}

// health.ts
function healthView(context, onCount) {
  const [failure, cards] = [notice("bad"), h("div", { "aria-live": "polite" })];
  let drawn;
  function problemCard({ serial, cause, cure, since }) {
    const title = serial === null ? "The gateway" : context.doors.get(serial) ?? serial;
    const age = h("p", { class: "faint" }, `Since ${moment(since)}`);
    return card(
      "alert",
      "warn",
      title,
      h("p", {}, ...withCode(cause)),
      h("p", { class: "notice" }, ...withCode(cure)),
      age
    );
  }
  function draw(health) {
    const problems = health?.problems;
    onCount(problems?.length ?? null);
    const now = JSON.stringify([problems, [...context.doors]]);
    if (now === drawn) return;
    drawn = now;
    if (!problems) {
      fill(cards, card("query", "", "Not known", h("p", {}, "The gateway has not answered.")));
    } else if (problems.length > 0) fill(cards, ...problems.map(problemCard));
    else fill(cards, card("check", "good", "All is well", h("p", {}, "Nothing needs your attention.")));
  }
  return {
    element: h("div", { class: "narrow" }, h("div", { class: "title" }, heading("Health")), failure, cards),
    refresh: loader(() => context.api.json("GET", "api/health"), draw, failure),
    forget: () => draw(null)
  };
}
function card(symbol, tone, title, ...content) {
  const badge = h("span", { class: `badge ${tone}` }, icon(symbol));
  return h(
    "div",
    { class: "card finding" },
    h("div", { class: "lead" }, badge, h("h3", {}, isolated(title))),
    ...content
  );
}
function withCode(text) {
  return text.split("`").map((part, index) => index % 2 === 0 ? part : h("code", {}, part));
}

// history/retention.ts
function retentionSetting(api) {
  const days = h("input", { type: "number", min: "1", max: "3650", placeholder: "No limit" });
  const [failure, saved] = [notice("bad"), notice("good")];
  async function save() {
    setText(saved, "");
    const historyDays = days.value === "" ? null : days.valueAsNumber;
    if (historyDays !== null) {
      const consequence = "Older entries are deleted for good. Export them first if you want a copy.";
      if (!await confirm([`Keep only ${count(historyDays, "day")}?`], consequence, "Delete older")) return;
    }
    await api.request("PATCH", "api/settings", { body: { historyDays } });
    setText(saved, "Saved.");
  }
  const row = h("div", { class: "inline", hidden: true }, field("Days to keep", days), h("button", {}, "Save"));
  function draw(settings) {
    row.hidden = !settings;
    days.value = String(settings?.historyDays ?? "");
  }
  const summary = h("summary", {}, "How long the history is kept");
  return {
    element: h("details", { class: "card" }, summary, form(save, failure, row, failure, saved)),
    refresh: loader(() => api.json("GET", "api/settings"), draw, failure)
  };
}

// history/view.ts
var PAGE = 50;
var DOWNLOAD_MS2 = 6e4;
function historyView(context) {
  const { api } = context;
  const suggestions = h("datalist", { id: uniqueId() });
  const door = h("select");
  const person = h("input", { type: "search", list: suggestions.id, placeholder: "Everyone", autocomplete: "off" });
  const date = h("input", { type: "date" });
  const [failure, empty, days] = [notice("bad"), notice(), h("div")];
  const older = button("Show older", () => load(), { class: "wide", hidden: true });
  const names = /* @__PURE__ */ new Set();
  let entries = [];
  const filters = () => ({ serial: door.value, person: person.value.trim(), day: date.value, timeZone: BROWSER_ZONE });
  function fetchPage() {
    const paging = { limit: String(PAGE), before: String(entries.at(-1)?.id ?? "") };
    return api.json("GET", withQuery("api/history", { ...filters(), ...paging }));
  }
  function draw(page) {
    entries = entries.concat(page ?? []);
    older.hidden = page ? page.length < PAGE : entries.length === 0;
    setText(empty, page && entries.length === 0 ? "Nothing was found." : "");
    fill(days, ...byDay(entries).map(([title, ofDay]) => dayCard(title, ofDay, context)));
    suggest(entries.flatMap(({ kind, by, whoName }) => whoName ?? (kind === "move" && by ? bareName(by) : [])));
  }
  const load = loader(fetchPage, draw, failure);
  function search(event) {
    event?.preventDefault();
    entries = [];
    load();
  }
  function suggest(more) {
    for (const name of more) names.add(name);
    fill(suggestions, ...[...names].sort().map((value) => h("option", { value })));
  }
  async function exportCsv() {
    try {
      const href = URL.createObjectURL(await api.download(withQuery("api/history.csv", filters())));
      h("a", { href, download: "latchkey-history.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS2);
    } catch (error) {
      setText(failure, explain(error));
    }
  }
  const retention = has(context.caller, "admin") ? retentionSetting(api) : null;
  const fields = [field("Door", door), field("Person", person), field("Day", date), suggestions];
  return {
    element: h(
      "div",
      { class: "narrow" },
      h("div", { class: "title" }, heading("History"), button("Export CSV", exportCsv)),
      h("form", { class: "card filters", role: "search", onchange: search, onsubmit: search }, ...fields),
      failure,
      empty,
      days,
      older,
      retention?.element
    ),
    refresh() {
      const chosen = door.value;
      const options = [["", "All doors"], ...context.doors];
      fill(door, ...options.map(([value, name]) => h("option", { value, selected: value === chosen }, name)));
      search();
      retention?.refresh();
      if (!has(context.caller, "admin")) return;
      api.json("GET", "api/people").then((people) => suggest(people.map(({ name }) => name)), () => {
      });
    }
  };
}
function byDay(entries) {
  const days = [];
  for (const entry of entries) {
    const [title, last] = [isToday(entry.at) ? "Today" : day(entry.at), days.at(-1)];
    if (last?.[0] === title) last[1].push(entry);
    else days.push([title, [entry]]);
  }
  return days;
}
function dayCard(title, entries, { doors }) {
  const items = entries.map(
    (entry) => historyItem(entry, timeOfDay(entry.at), entry.serial === null ? void 0 : doors.get(entry.serial) ?? entry.serial)
  );
  return h("div", { class: "card" }, h("h3", {}, title), h("ol", { class: "entries" }, ...items));
}

// names.ts
var KINDS = {
  user: "Tedee user",
  pin: "PIN",
  keypad: "Fingerprint or keypad"
};
var INTRODUCTION = "A lock knows people by number. The names here stand for those numbers in the history. Empty a name to go back to the one in your Tedee account.";
function namesView(context) {
  const { api } = context;
  const [failure, cards] = [notice("bad"), h("div")];
  function fetchDoors() {
    return Promise.all(
      [...context.doors].map(async ([serial, name]) => ({ serial, name, openers: await fetchOpeners(api, serial) }))
    );
  }
  function card2({ serial, name, openers }) {
    return h(
      "div",
      { class: "card" },
      h("h3", {}, isolated(name)),
      ...openers.map((opener) => nameForm(api, serial, opener)),
      openers.length === 0 && h("p", { class: "faint" }, "Nobody has used the app, a PIN or a fingerprint here yet.")
    );
  }
  const title = h("div", { class: "title" }, heading("Names"));
  return {
    element: h("div", { class: "narrow" }, title, h("p", { class: "faint" }, INTRODUCTION), failure, cards),
    refresh: loader(fetchDoors, (doors) => fill(cards, ...doors?.map(card2) ?? []), failure)
  };
}
function fetchOpeners(api, serial) {
  return api.json("GET", `${lockPath(serial)}/names`);
}
function nameForm(api, serial, { kind, id, name }) {
  const label = `${KINDS[kind]} ${id}`;
  const [failure, saved] = [notice("bad"), notice("good")];
  const input = h("input", { value: name ?? "", maxlength: "100", placeholder: "No name", autocomplete: "off" });
  input.name = `${kind}-${id}`;
  async function save() {
    setText(saved, "");
    await api.request("PUT", `${lockPath(serial)}/names`, { body: { kind, id, name: input.value.trim() || null } });
    const now = (await fetchOpeners(api, serial)).find((opener) => opener.kind === kind && opener.id === id);
    const fields = kind === "user" ? document.getElementsByName(input.name) : [input];
    for (const each of fields) if (each instanceof HTMLInputElement) each.value = now?.name ?? "";
    setText(saved, kind === "user" ? "Saved, for all doors." : "Saved.");
  }
  const row = h(
    "div",
    { class: "inline" },
    field(label, input),
    h("button", { "aria-label": `Save ${label}` }, "Save")
  );
  return form(save, failure, row, failure, saved);
}

// people/rights_form.ts
var ACTIONS = [
  ["status", "See whether it is locked"],
  ["lock", "Lock"],
  ["unlock", "Unlock"],
  ["open", "Open, which pulls the latch"],
  ["read", "See everyone's history"],
  ["admin", "Manage people"]
];
var HOURS_HINT = "Such as “Tuesdays 9-12” or “Mon-Fri 8am-5pm; Sat 10-14”.";
var NEW_GUEST = { actions: ["status", "lock", "unlock"], locks: null, expiresAt: null };
var FIELD_NAMES = {
  actions: "“May”",
  locks: "“Doors”",
  startsAt: "“From”",
  expiresAt: "“Until”",
  hours: "“Hours”",
  timeZone: "“Time zone”",
  uses: "“Uses”"
};
function rightsForm({ caller, doors }, person) {
  const rights = person ?? { ...NEW_GUEST, locks: caller.locks };
  const zone = rights.timeZone ?? BROWSER_ZONE;
  const offered = ACTIONS.filter(([action]) => has(caller, action));
  const actions = offered.map(([action, label]) => ({ label, box: checkbox(action, has(rights, action)) }));
  const status = actions.find(({ box }) => box.value === "status")?.box;
  if (status?.checked && (person?.kind ?? "guest") === "guest") status.disabled = true;
  const serials = /* @__PURE__ */ new Set([...doors.keys(), ...rights.locks ?? []]);
  const locks = [...serials].map((serial) => checkbox(serial, rights.locks?.includes(serial) ?? false));
  const everyDoor = checkbox("", rights.locks === null);
  const someDoors = h("div", {}, ...locks.map((box) => choice(box, doors.get(box.value) ?? box.value)));
  everyDoor.onchange = () => someDoors.hidden = everyDoor.checked;
  someDoors.hidden = everyDoor.checked;
  const timeInput = (at) => h("input", { type: "datetime-local", value: at ? wallTime(at, zone) : "" });
  const [startsAt, expiresAt] = [timeInput(rights.startsAt), timeInput(rights.expiresAt)];
  const hours = h("input", { value: rights.hours ?? "", placeholder: "Any time", autocomplete: "off" });
  const timeZone = h("input", { value: zone, required: true, autocapitalize: "none", spellcheck: "false" });
  const uses = h("input", { type: "number", max: "100000", placeholder: "No limit" });
  uses.value = String(rights.usesLeft ?? "");
  uses.min = rights.usesLeft === 0 ? "0" : "1";
  const ticked = (boxes) => boxes.filter((box) => box.checked).map((box) => box.value);
  const read = () => ({
    actions: ticked(actions.map(({ box }) => box)),
    locks: everyDoor.checked ? null : ticked(locks),
    startsAt: startsAt.value || null,
    expiresAt: expiresAt.value || null,
    hours: hours.value.trim() || null,
    timeZone: timeZone.value.trim(),
    uses: uses.value === "" ? null : uses.valueAsNumber
  });
  const atFirst = read();
  function body() {
    const now = read();
    const differs = (name) => JSON.stringify(now[name]) !== JSON.stringify(atFirst[name]);
    const movesWithZone = (name) => name.endsWith("At") && differs("timeZone");
    const wanted = (name) => person ? differs(name) || movesWithZone(name) : now[name] !== null;
    return Object.fromEntries(Object.entries(now).filter(([name]) => name === "timeZone" || wanted(name)));
  }
  const fields = [
    fieldset("Doors", caller.locks === null && choice(everyDoor, "All doors"), someDoors),
    fieldset("May", ...actions.map(({ box, label }) => choice(box, label))),
    field("Hours", hours, HOURS_HINT),
    h("div", { class: "pair" }, field("From", startsAt), field("Until", expiresAt)),
    field("Uses", uses, "Each unlock or open is one use. Locking is free."),
    field("Time zone", timeZone)
  ];
  return { fields, body };
}
function rethrowInFormWords(error) {
  if (!(error instanceof Refusal)) throw error;
  throw new Refusal(error.status, error.code, error.message.replace(/^\w+/, (word) => FIELD_NAMES[word] ?? word));
}

// people/dialogs.ts
var LOOPBACK = /^(localhost|127\.[\d.]+|\[::1\])$/;
function askToInvite(context) {
  const name = h("input", { required: true, autocomplete: "off", autofocus: true });
  const rights = rightsForm(context);
  return formDialog(["Invite someone"], [field("Name", name), ...rights.fields], "Make the link", () => {
    const body = { name: name.value.trim(), url: BASE, ...rights.body() };
    return context.api.json("POST", "api/invitations", { body });
  });
}
function askToChange(context, person) {
  const rights = rightsForm(context, person);
  const save = () => context.api.json("PATCH", withQuery("api/people", { id: person.id }), { body: rights.body() });
  return formDialog(["Change ", isolated(person.name), "'s access"], rights.fields, "Save", save);
}
function renewLink(context, { id }) {
  return context.api.json("POST", withQuery("api/people/invitation", { id }), { body: { url: BASE } });
}
function showLink({ link, qr, linkExpiresAt, person }) {
  const terms = `It works once, until ${dateAndTime(linkExpiresAt)}, for whoever accepts it first. It is not shown again.`;
  const local = "This address works only on this computer. To invite a phone, open this page by the gateway's network address, and make a new link.";
  const share = () => navigator.share({ url: link }).catch(() => {
  });
  const dialog = new Dialog(
    ["A link for ", isolated(person.name)],
    h("p", {}, terms),
    LOOPBACK.test(new URL(link).hostname) && h("p", { class: "notice warn" }, local),
    h("img", { class: "qr", src: qr, alt: "The link as a QR code" }),
    copyField("Link", link),
    buttonRow(
      "share" in navigator && button("Share", share),
      button("Done", () => dialog.close(), { class: "primary" })
    )
  );
  return dialog.closed;
}
async function formDialog(title, fields, label, send) {
  let sent;
  async function submit() {
    await (sent = send()).catch(rethrowInFormWords);
    dialog.close();
  }
  const failure = notice("bad");
  const buttons = buttonRow(button("Cancel", () => dialog.close()), h("button", { class: "primary" }, label));
  const dialog = new Dialog(title, form(submit, failure, ...fields, failure, buttons));
  await dialog.closed;
  return await sent?.catch(() => null) ?? null;
}

// people/view.ts
var KINDS2 = {
  guest: "Guest",
  user: "User with a password",
  token: "Token",
  bridge: "Bridge API token"
};
function peopleView(context) {
  const [failure, done, cards] = [notice("bad"), notice("good"), h("ul", { class: "people" })];
  const load = loader(
    () => context.api.json("GET", "api/people"),
    (people) => fill(cards, ...inOrder(people ?? []).map((person) => personCard(context, person, run))),
    failure
  );
  async function run(task) {
    for (const message of [done, failure]) setText(message, "");
    try {
      const result = await task();
      if (result === null) return;
      await load();
      setText(done, result);
      done.focus();
    } catch (error) {
      setText(failure, explain(error));
      failure.focus();
    }
  }
  async function invite() {
    const invitation = await askToInvite(context);
    if (!invitation) return null;
    await showLink(invitation);
    return `${invitation.person.name} is invited.`;
  }
  done.tabIndex = failure.tabIndex = -1;
  const title = h(
    "div",
    { class: "title" },
    heading("People"),
    button("Invite", () => run(invite), { class: "primary" })
  );
  return {
    element: h("div", {}, title, failure, done, cards),
    refresh() {
      setText(done, "");
      return load();
    }
  };
}
function inOrder(people) {
  const rank = ({ kind }) => Object.keys(KINDS2).indexOf(kind);
  return people.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
}
function personCard(context, person, run) {
  const { name, kind, locks, lastUsedAt, linkExpiresAt } = person;
  const [standing, tone] = standingOf(person);
  const buttons = tasksFor(context, person).map(
    ([label, task]) => button(label, () => run(task), {
      "aria-label": `${label}: ${name}`,
      class: label === "Revoke" && "bad"
    })
  );
  const what = KINDS2[kind] + (person.id === context.caller.name ? " (you)" : "");
  return h(
    "li",
    { class: "card person" },
    h("div", { class: "title" }, h("h3", {}, isolated(name)), h("span", { class: `tag ${tone}` }, standing)),
    h("p", { class: "faint" }, what),
    facts([
      ["May", capitalised(actionsInWords(person))],
      ["Doors", locks ? list(locks.map((serial) => context.doors.get(serial) ?? serial)) : "All"],
      ...limitsInWords(person),
      ...linkExpiresAt ? [["Link", `Open until ${dateAndTime(linkExpiresAt)}`]] : [],
      ["Last use", lastUsedAt ? capitalised(ago(lastUsedAt)) : "None recorded"]
    ]),
    person.manageable ? h("div", { class: "buttons" }, ...buttons) : h("p", { class: "notice" }, "They have rights that you lack, so you cannot change them.")
  );
}
function standingOf({ kind, access, signedIn, linkExpiresAt }) {
  if (access?.refusal === "expired") return ["Ended", "bad"];
  if (kind === "guest" && !signedIn) return linkExpiresAt ? ["Invited", "warn"] : ["Needs a link", "bad"];
  if (access?.refusal === "used-up") return ["No uses left", "bad"];
  if (access?.refusal === "clock-untrusted") return ["Clock is wrong", "bad"];
  if (access?.refusal === "not-started") return ["Not yet", ""];
  return access?.refusal ? ["Outside hours", ""] : ["Has access", "good"];
}
function tasksFor(context, person) {
  const { id, name, kind } = person;
  const yourself = id === context.caller.name ? " This is you: you will be signed out here." : "";
  async function change() {
    return await askToChange(context, person) && `${name}'s access is changed.`;
  }
  async function newLink() {
    const consequence = "An older link stops working. Once the new one is accepted, the old phone is signed out.";
    if (!await confirm(["Make a new link for ", isolated(name), "?"], consequence, "Make the link")) return null;
    await showLink(await renewLink(context, person));
    return `${name} has a new link.`;
  }
  async function signOut2() {
    const wayBack = kind === "guest" ? "They need a new link to get back in." : "Their password still works.";
    const consequence = `This signs out all their phones and browsers. ${wayBack}${yourself}`;
    if (!await confirm(["Sign out ", isolated(name), "?"], consequence, "Sign out")) return null;
    await context.api.request("POST", withQuery("api/people/sign-out", { id }));
    return `${name} is signed out.`;
  }
  async function revoke() {
    const consequence = `Their access ends at once, and they leave this list. The history stays.${yourself}`;
    if (!await confirm(["Revoke ", isolated(name), "'s access?"], consequence, "Revoke")) return null;
    await context.api.request("DELETE", withQuery("api/people", { id }));
    return `${name}'s access is revoked.`;
  }
  const tasks = [["Change", change]];
  if (kind === "guest") tasks.push(["New link", newLink]);
  if (person.signedIn || person.linkExpiresAt) tasks.push(["Sign out", signOut2]);
  return [...tasks, ["Revoke", revoke]];
}

// tabs.ts
var ICONS = {
  doors: "door",
  people: "people",
  history: "clock",
  names: "tag",
  health: "pulse"
};
var Tabs = class {
  #bar = h("nav", { "aria-label": "Views" });
  #panel = h("div");
  element = h("div", {}, this.#bar, this.#panel);
  #problems = h("span", { class: "count", role: "img", hidden: true });
  #views = /* @__PURE__ */ new Map();
  #open;
  /** The first view is the one that opens by default. */
  setViews(views) {
    this.#views = views;
    this.#bar.hidden = views.size < 2;
    const link = (name) => h("a", { href: `#${name}` }, icon(ICONS[name]), capitalised(name), name === "health" && this.#problems);
    fill(this.#bar, ...[...views.keys()].map(link));
    this.followAddress();
  }
  followAddress() {
    const tabs = [...this.#views];
    const [name, view] = tabs.find(([name2]) => location.hash === `#${name2}`) ?? tabs[0] ?? [];
    for (const link of this.#bar.querySelectorAll("a")) {
      link.setAttribute("aria-current", link.hash === `#${name}` ? "page" : "false");
    }
    if (!name || !view || view === this.#open) return;
    this.#open = view;
    document.title = name === "doors" ? "Latchkey" : `${capitalised(name)} · Latchkey`;
    fill(this.#panel, view.element);
    view.refresh();
    this.#panel.querySelector("[tabindex]")?.focus({ preventScroll: true });
  }
  refresh() {
    this.#open?.refresh();
  }
  showProblems(problems) {
    this.#problems.hidden = !problems;
    setText(this.#problems, String(problems ?? ""));
    this.#problems.setAttribute("aria-label", count(problems ?? 0, "problem"));
  }
};

// app.ts
var TICK_MS = 15e3;
var App = class {
  constructor(api, onUnauthorized2) {
    this.api = api;
    this.onUnauthorized = onUnauthorized2;
    this.#connection = new Connection(api, this);
    this.#doorsView = new DoorsView(this, () => this.#connection.refreshCaller());
    const connect = () => this.#connection.start();
    document.addEventListener("visibilitychange", connect, { signal: this.#stopped.signal });
    addEventListener("offline", connect, { signal: this.#stopped.signal });
    connect();
  }
  api;
  onUnauthorized;
  caller = { name: "", actions: [], locks: null, expiresAt: null };
  doors = /* @__PURE__ */ new Map();
  tabs = new Tabs();
  #connection;
  #doorsView;
  #stopped = new AbortController();
  #ticker = setInterval(() => this.#tick(), TICK_MS);
  #health;
  stop() {
    this.#stopped.abort();
    this.#connection.stop();
    clearInterval(this.#ticker);
    for (const id of ["lost", "caller"]) setText(byId(id), "");
  }
  onCaller(caller) {
    const before = this.caller;
    this.caller = caller;
    setText(byId("caller"), bareName(caller.name));
    if (caller.actions.join() !== before.actions.join()) this.tabs.setViews(this.#createViews());
    this.#doorsView.refresh();
    if (!has(caller, "status")) this.#onConnected();
  }
  onEvent(event) {
    this.#doorsView.apply(event);
    if (event.type === "snapshot") {
      const before = JSON.stringify([...this.doors]);
      this.doors.clear();
      for (const { serial, name } of event.locks) this.doors.set(serial, name);
      if (JSON.stringify([...this.doors]) !== before) this.tabs.refresh();
      this.#onConnected();
    } else if (event.type === "removed") this.doors.delete(event.serial);
    else this.doors.set(event.status.serial, event.status.name);
  }
  onLost(cause) {
    this.#doorsView.forgetStates();
    this.#health?.forget();
    if (cause) setText(byId("lost"), `${cause} The state of the locks is not known. Trying again…`);
  }
  #onConnected() {
    if (byId("lost").textContent) this.tabs.refresh();
    setText(byId("lost"), "");
    this.#health?.refresh();
  }
  #tick() {
    if (document.hidden || this.caller.name === "") return;
    this.#doorsView.refresh();
    this.#health?.refresh();
  }
  #createViews() {
    const isAdmin = has(this.caller, "admin");
    const seesAll = isAdmin || has(this.caller, "read");
    const seesDoors = has(this.caller, "status");
    this.#health = seesAll ? healthView(this, (problems) => this.tabs.showProblems(problems)) : void 0;
    const views = /* @__PURE__ */ new Map();
    if (seesDoors || !isAdmin) views.set("doors", this.#doorsView);
    if (isAdmin) views.set("people", peopleView(this));
    if (seesAll) views.set("history", historyView(this));
    if (isAdmin && seesDoors) views.set("names", namesView(this));
    if (this.#health) views.set("health", this.#health);
    return views;
  }
};

// entry/dead_end.ts
function deadEnd(title, explanation, ...ways) {
  for (const way of ways) way.classList.add("wide");
  const badge = h("span", { class: "badge warn" }, icon("alert"));
  return h("div", { class: "card entry" }, badge, heading(title), h("p", {}, explanation), ...ways);
}

// entry/invitation.ts
var ADVICE = "The link works once, and your key stays in this browser. So accept it on the phone that you will bring, and not in a private tab or inside a chat app. Accepting does not move the lock.";
function invitationCard({ api, preview, onAccepted, onDeclined }) {
  const { name, doors, access } = preview;
  const failure = notice("bad");
  const accept = async () => onAccepted((await api.json("POST", "api/invitation")).token);
  return h(
    "div",
    { class: "card entry" },
    h("span", { class: "badge good" }, icon("key")),
    heading("Welcome, ", isolated(name)),
    h("p", {}, "You are invited to use this phone as a key."),
    facts([
      [doors.length === 1 ? "Door" : "Doors", list(doors)],
      ["You may", capitalised(actionsInWords(preview))],
      ...limitsInWords(preview)
    ]),
    access?.message && h("p", { class: "notice warn" }, access.message),
    onDeclined && h("p", { class: "notice warn" }, "Someone is signed in here already. Accepting takes their place."),
    form(accept, failure, failure, h("button", { class: "primary wide" }, "Accept the invitation")),
    onDeclined && button("Not now", onDeclined, { class: "wide" }),
    h("p", { class: "faint advice" }, ADVICE)
  );
}

// entry/sign_in.ts
function signInForm({ reason, onSecret, onInvitation }) {
  const user = h("input", { name: "user", autocomplete: "username", autocapitalize: "none", spellcheck: "false" });
  const secret = h("input", { name: "secret", type: "password", autocomplete: "current-password", required: true });
  const failure = notice("bad");
  setText(failure, reason);
  async function submit() {
    const [name, text] = [user.value.trim(), secret.value.trim()];
    if (name) return onSecret(await beginSession(name, secret.value));
    const invitation = /(?:^|#invite=)(lki_[\w-]+)$/.exec(text)?.[1];
    if (invitation) onInvitation(invitation);
    else onSecret(await checkedToken(text));
  }
  const content = [
    field("Name", user),
    field("Password or token", secret, "With a token or an invitation link, leave the name empty."),
    failure,
    h("button", { class: "primary wide" }, "Sign in")
  ];
  return h("div", { class: "card entry" }, h("h2", {}, "Sign in"), form(submit, failure, ...content));
}
async function checkedToken(token) {
  if (!looksLikeSecret(token)) {
    throw new Refusal(401, "unauthorized", "That is not a token. With a password, give your name too.");
  }
  await new Api(token).request("GET", "api/session");
  return token;
}
async function beginSession(name, password) {
  const pair = btoa(String.fromCharCode(...new TextEncoder().encode(`${name}:${password}`)));
  const headers = { Authorization: `Basic ${pair}` };
  return (await new Api(null).json("POST", "api/session", { headers })).token;
}

// main.ts
var RETRY_MS2 = 2e3;
var app;
var screens = 0;
function show(screen) {
  app?.stop();
  app = void 0;
  closeDialogs();
  document.title = "Latchkey";
  byId("account").hidden = true;
  fill(byId("screen"), screen);
  screen.querySelector("[tabindex], input")?.focus({ preventScroll: true });
  const shown = ++screens;
  return () => shown === screens;
}
function showWaiting() {
  return show(h("p", { class: "faint waiting", role: "status" }, "Connecting…"));
}
function showApp(secret) {
  showWaiting();
  app = new App(new Api(secret), (reason) => onUnauthorized(secret, reason));
  fill(byId("screen"), app.tabs.element);
  byId("account").hidden = false;
  byId("sign-out").hidden = secret === null;
}
function showSignIn(reason = "") {
  show(signInForm({ reason, onSecret: signIn, onInvitation: showInvitation }));
}
function signIn(secret) {
  storeSecret(secret);
  showApp(secret);
}
async function resume() {
  const secret = storedSecret();
  if (secret !== null) return showApp(secret);
  const isShown = showWaiting();
  while (isShown()) {
    try {
      const { name } = await new Api(null).json("GET", "api/session");
      if (isShown()) name.startsWith("ha:") ? showApp(null) : showSignIn();
    } catch (error) {
      if (self !== top && !(error instanceof Refusal)) {
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS2));
      } else if (isShown()) {
        showSignIn(isUnauthorized(error) ? "" : explain(error));
      }
    }
  }
}
function onUnauthorized(secret, reason) {
  if (secret === null) return void show(deadEnd("No access", reason, button("Try again", resume)));
  if (isGuestSecret(secret)) {
    const explanation = "It has run out, or the owner has ended it. Ask them for more time or for a new link.";
    const ways = [button("Try again", () => showApp(secret)), button("Use a new link", () => showSignIn())];
    return void show(deadEnd("Your access has ended", explanation, ...ways));
  }
  storeSecret(null);
  showSignIn(reason);
}
async function signOut() {
  const api = app?.api;
  if (!api?.secret) return;
  const consequence = "This phone stops being a key. To get back in, you need a new link from the owner.";
  if (isGuestSecret(api.secret) && !await confirm(["Sign out?"], consequence, "Sign out")) return;
  if (endsAtSignOut(api.secret)) api.request("DELETE", "api/session").catch(() => {
  });
  storeSecret(null);
  showSignIn();
}
async function showInvitation(secret) {
  history.replaceState({ invite: secret }, "", location.pathname);
  const isShown = showWaiting();
  const api = new Api(secret);
  try {
    const preview = await api.json("GET", "api/invitation");
    const onAccepted = (token) => leaveInvitation(() => signIn(token));
    const onDeclined = await isSignedIn() ? () => leaveInvitation(resume) : void 0;
    if (isShown()) show(invitationCard({ api, preview, onAccepted, onDeclined }));
  } catch (error) {
    if (!isShown()) return;
    if (!isUnauthorized(error) && looksLikeSecret(secret)) {
      show(deadEnd("The invitation did not open", explain(error), button("Try again", () => showInvitation(secret))));
    } else if (isGuestSecret(storedSecret())) {
      leaveInvitation(resume);
    } else {
      const explanation = "It has been used, has run out or is not whole. Ask whoever invited you for a new link.";
      show(deadEnd("This link does not work", explanation, button("Go to the page", () => leaveInvitation(resume))));
    }
  }
}
function leaveInvitation(next) {
  history.replaceState(null, "", location.pathname);
  next();
}
async function isSignedIn() {
  const secret = storedSecret();
  return secret !== null && await checkedToken(secret).then(() => true, (error) => !isUnauthorized(error));
}
async function useToken(token) {
  history.replaceState(null, "", location.pathname);
  if (token === storedSecret()) return showApp(token);
  const isShown = showWaiting();
  try {
    await checkedToken(token);
    if (isShown()) signIn(token);
  } catch (error) {
    if (!isShown()) return;
    if (storedSecret() !== null) await resume();
    else if (isUnauthorized(error)) onUnauthorized(token, explain(error));
    else show(deadEnd("The page did not open", explain(error), button("Try again", () => useToken(token))));
  }
}
function followLink() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const token = fragment.get("token");
  const invitation = fragment.get("invite") ?? history.state?.invite;
  if (token) useToken(token);
  else if (invitation) showInvitation(invitation);
  return Boolean(token || invitation);
}
byId("sign-out").onclick = signOut;
addEventListener("hashchange", () => followLink() || app?.tabs.followAddress());
onSecretChange(resume);
if (!followLink()) resume();
describeApp();
