// The page of someone who is signed in: it hands what the gateway says to the views.
import type { Api } from "./api.ts";
import { Connection, type ConnectionListener } from "./connection.ts";
import { byId, setText } from "./dom.ts";
import { DoorsView } from "./doors/view.ts";
import { type HealthView, healthView } from "./health.ts";
import { historyView } from "./history/view.ts";
import { namesView } from "./names.ts";
import { peopleView } from "./people/view.ts";
import { has } from "./rights.ts";
import { type TabName, Tabs } from "./tabs.ts";
import type { Caller, GatewayEvent } from "./types.ts";
import type { Context, View } from "./view.ts";
import { bareName } from "./words.ts";

/** How often the health list, and words such as "in 3 hours", are brought up to date. */
const TICK_MS = 15_000;

export class App implements Context, ConnectionListener {
  caller: Caller = { name: "", actions: [], locks: null, expiresAt: null };
  readonly doors = new Map<string, string>();
  readonly tabs = new Tabs();
  readonly #connection: Connection;
  readonly #doorsView: DoorsView;
  readonly #stopped = new AbortController();
  readonly #ticker = setInterval(() => this.#tick(), TICK_MS);
  #health: HealthView | undefined;

  constructor(readonly api: Api, readonly onUnauthorized: (reason: string) => void) {
    this.#connection = new Connection(api, this);
    this.#doorsView = new DoorsView(this, () => this.#connection.refreshCaller());
    const connect = () => this.#connection.start();
    // A phone freezes a hidden page, and what it showed then may no longer be true.
    document.addEventListener("visibilitychange", connect, { signal: this.#stopped.signal });
    addEventListener("offline", connect, { signal: this.#stopped.signal });
    connect();
  }

  stop(): void {
    this.#stopped.abort();
    this.#connection.stop();
    clearInterval(this.#ticker);
    for (const id of ["lost", "caller"]) setText(byId(id), "");
  }

  onCaller(caller: Caller): void {
    const before = this.caller;
    this.caller = caller;
    setText(byId("caller"), bareName(caller.name));
    if (caller.actions.join() !== before.actions.join()) this.tabs.setViews(this.#createViews());
    this.#doorsView.refresh();
    if (!has(caller, "status")) this.#onConnected();
  }

  onEvent(event: GatewayEvent): void {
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

  onLost(cause?: string): void {
    this.#doorsView.forgetStates();
    this.#health?.forget();
    if (cause) setText(byId("lost"), `${cause} The state of the locks is not known. Trying again…`);
  }

  #onConnected(): void {
    if (byId("lost").textContent) this.tabs.refresh();
    setText(byId("lost"), "");
    this.#health?.refresh();
  }

  #tick(): void {
    if (document.hidden || this.caller.name === "") return;
    this.#doorsView.refresh();
    this.#health?.refresh();
  }

  #createViews(): Map<TabName, View> {
    const isAdmin = has(this.caller, "admin");
    const seesAll = isAdmin || has(this.caller, "read");
    const seesDoors = has(this.caller, "status");
    this.#health = seesAll ? healthView(this, (problems) => this.tabs.showProblems(problems)) : undefined;
    const views = new Map<TabName, View>();
    if (seesDoors || !isAdmin) views.set("doors", this.#doorsView);
    if (isAdmin) views.set("people", peopleView(this));
    if (seesAll) views.set("history", historyView(this));
    if (isAdmin && seesDoors) views.set("names", namesView(this));
    if (this.#health) views.set("health", this.#health);
    return views;
  }
}
