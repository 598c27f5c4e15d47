// One door: its state, its buttons and its recent history.
import { lockPath, Refusal } from "../api.ts";
import { confirm } from "../dialog.ts";
import { fill, h, icon, isolated, notice, setEnabled, setText, setTone } from "../dom.ts";
import { historyItem } from "../history/item.ts";
import { admitsNow, has, MOVES } from "../rights.ts";
import type { HistoryEntry, Move, Status } from "../types.ts";
import { type Context, loader } from "../view.ts";
import { moment, sentence } from "../words.ts";
import { certificateWarning, lookOf, signalText } from "./looks.ts";

const MOVE_ICONS: Readonly<Record<Move, string>> = { lock: "shut", unlock: "ajar", open: "door" };
const OPEN_WARNING = "This unlocks and pulls the latch. The door may swing open, and will not shut by itself.";
const LOW_BATTERY = 20;
const RECENT_ENTRIES = 8;

export class DoorCard {
  readonly element: HTMLElement;
  readonly #badge = h("span", { class: "badge" });
  readonly #name = h("h2", { class: "name", dir: "auto" });
  readonly #state = h("p", { class: "state" });
  readonly #header = h(
    "header",
    { "aria-live": "polite", "aria-atomic": "true" },
    this.#badge,
    this.#name,
    this.#state,
  );
  readonly #readings = { Door: h("dd"), Battery: h("dd"), Signal: h("dd") };
  readonly #readingList = h("dl", { class: "readings" });
  readonly #buttons = new Map(MOVES.map((move) => [move, this.#moveButton(move)]));
  readonly #failure = notice("bad");
  readonly #trouble = notice();
  readonly #certificate = h("p", { class: "notice warn" });
  readonly #summary = h("summary");
  readonly #recent = h("details", { ontoggle: () => this.#refreshRecent() }, this.#summary);
  readonly #loadRecent: () => Promise<void>;
  /** Null while the gateway is lost. */
  #status: Status | null = null;
  #moving = false;

  constructor(
    private readonly context: Context,
    private readonly serial: string,
    private readonly onMoved: () => void,
  ) {
    const [entries, unloaded] = [h("ol", { class: "entries" }), h("p", { class: "notice" })];
    this.#recent.append(entries, unloaded);
    this.#loadRecent = loader(
      () => context.api.json<HistoryEntry[]>("GET", `${lockPath(serial)}/history?limit=${RECENT_ENTRIES}`),
      (found) => {
        const items = found?.map((entry) => historyItem(entry, moment(entry.at))) ?? [];
        fill(entries, ...items, found?.length === 0 && h("li", {}, "Nothing yet."));
      },
      unloaded,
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
      this.#recent,
    );
  }

  show(status: Status | null): void {
    this.#status = status;
    this.draw();
    if (status) this.#refreshRecent();
  }

  draw(): void {
    const status = this.#status;
    const { caller } = this.context;
    // Batteries, radios and certificates are the household's concern, and no visitor's.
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
    const problem = isHousehold ? status?.problem?.message : undefined;
    setText(this.#trouble, status && !status.connected ? problem ?? "Looking for the lock…" : "");
    setText(this.#summary, isHousehold ? "Recent history" : "Your recent moves");
    for (const [move, button] of this.#buttons) {
      button.hidden = !has(caller, move);
      setEnabled(button, this.#isPossible(move));
    }
  }

  #drawReadings(live: Status | null): void {
    const { Door, Battery, Signal } = this.#readings;
    const { level = null, charging = false } = live?.battery ?? {};
    setText(Door, live?.door ? sentence(live.door) : live ? "No reading" : "–");
    setTone(Door, live?.door === "open" ? "warn" : "");
    setText(Battery, level === null ? "–" : `${level}%${charging ? ", charging" : ""}`);
    setTone(Battery, level !== null && level <= LOW_BATTERY && !charging ? "bad" : "");
    setText(Signal, signalText(live?.rssi ?? null));
  }

  #refreshRecent(): void {
    if (this.#recent.open) this.#loadRecent();
  }

  #moveButton(move: Move): HTMLButtonElement {
    const attributes = { type: "button", "aria-haspopup": move === "open" && "dialog", onclick: () => this.#ask(move) };
    return h("button", attributes, icon(MOVE_ICONS[move]), sentence(move));
  }

  #isPossible(move: Move): boolean {
    return Boolean(this.#status?.connected) && !this.#moving && admitsNow(this.context.caller, move);
  }

  async #ask(move: Move): Promise<void> {
    if (!this.#isPossible(move)) return;
    if (move === "open") {
      const question = ["Open ", isolated(this.#name.textContent ?? ""), "?"];
      if (!await confirm(question, OPEN_WARNING, "Open the door")) return;
      // The question may have stood for a long time.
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
}

/** Calls a move failed only if the gateway knows that it did, since whoever reads "failed" presses again. */
function failureText(move: Move, error: unknown): string {
  const advice = "The lock may have moved: look at the door.";
  if (!(error instanceof Refusal)) return `No answer came from the gateway. ${advice}`;
  if (error.code === "outcome-unknown" || error.code === "internal") return `The outcome is not known. ${advice}`;
  return `${sentence(move)} failed. ${error.message}`;
}
