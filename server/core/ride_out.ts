import type { Home, Shelf } from "../../home/mod.ts";
import type { LockEvent, LockStatus } from "../../lock/mod.ts";
import type { Fleet, FleetEvent, ServedLock } from "./fleet.ts";
import { wallOffset } from "./timed_store.ts";

const RIDE_OUT_MS = 10_000;
/** Door rule 6: no state is shown that is older than this. */
const MAX_STALE_MS = 28_000;

interface Drop {
  /** The last status before the link dropped. */
  readonly held: LockStatus;
  readonly timer: ReturnType<typeof setTimeout>;
}

interface View {
  /** As of the last event. The lock's own status may be ahead of events that are still on their way. */
  live: LockStatus;
  /** Whether the present link has brought a state yet. */
  hasState: boolean;
  drop?: Drop;
  /** How the wall clock stood at the last event. */
  wallOffset?: number;
}

/**
 * The fleet as home automation should see it, where every change fires automations: a link that drops for a moment
 * changes nothing, and a battery that has not been read yet keeps its last level, also across a restart.
 */
export class RideOut implements Disposable {
  readonly #fleet: Fleet;
  readonly #views = new Map<string, View>();
  readonly #levels: Shelf<number>;
  readonly #listeners = new Set<(event: FleetEvent) => void>();
  readonly #unsubscribe: () => void;

  /** Made before the fleet starts, so that it hears every event. */
  constructor(home: Home, fleet: Fleet) {
    this.#fleet = fleet;
    this.#levels = home.shelf("battery-levels", { deferred: true });
    this.#unsubscribe = fleet.subscribe((event) => "status" in event ? this.#observe(event) : this.#pass(event));
  }

  statusOf({ enrolled, lock }: ServedLock): LockStatus {
    return this.#shown(this.#views.get(enrolled.serial) ?? { live: lock.status, hasState: false });
  }

  /** The fleet's events, whose `status` is the one to show. The end of a ride-out comes as a `connection` event. */
  subscribe(listener: (event: FleetEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  [Symbol.dispose](): void {
    this.#unsubscribe();
    for (const { drop } of this.#views.values()) clearTimeout(drop?.timer);
  }

  #observe(event: LockEvent): void {
    const { status } = event;
    const view = this.#views.get(status.serial) ?? { live: status, hasState: false };
    this.#views.set(status.serial, view);
    if (event.type === "state") view.hasState = true;
    if (view.hasState && !status.connected) this.#holdLastStatus(view, status);
    view.live = status;
    view.wallOffset = wallOffset();
    const { level } = status.battery;
    if (event.type === "battery" && level !== null && level !== this.#levels.get(status.serial)) {
      this.#levels.set(status.serial, level);
    }
    this.#tell({ ...event, status: this.#shown(view) });
  }

  #holdLastStatus(view: View, { serial, updatedAt }: LockStatus): void {
    // A move that was under way may have run, so the old state would be a guess.
    const isMoving = (this.#fleet.get(serial)?.lock.pendingMoves ?? 0) > 0;
    const held: LockStatus = isMoving ? { ...view.live, state: "unknown" } : view.live;
    // If the wall clock was set, the time may be from before or after that. Of the ages that can be true, take the older.
    const ages = [Date.now(), Math.round(performance.now() + (view.wallOffset ?? NaN))]
      .map((now) => now - Date.parse(updatedAt ?? "")).filter((ms) => ms >= 0 && ms <= MAX_STALE_MS);
    const holdMs = ages.length > 0 ? Math.min(RIDE_OUT_MS, MAX_STALE_MS - Math.max(...ages)) : 0;
    clearTimeout(view.drop?.timer);
    view.hasState = false;
    view.drop = holdMs > 0 ? { held, timer: setTimeout(() => this.#letGo(view), holdMs) } : undefined;
  }

  #letGo(view: View): void {
    view.drop = undefined;
    const status = this.#shown(view);
    this.#tell({
      type: "connection",
      connected: status.connected,
      problem: null,
      at: new Date().toISOString(),
      status,
    });
  }

  #shown({ live, hasState, drop }: View): LockStatus {
    // A new link's state is a moment behind it, and "connected" before that would show "unknown" in between.
    const known = hasState
      ? { ...live, door: live.door ?? drop?.held.door ?? null }
      : drop?.held ?? { ...live, connected: false };
    const level = known.battery.level ?? this.#levels.get(live.serial) ?? null;
    return { ...known, name: live.name, battery: { ...known.battery, level } };
  }

  #pass(event: Exclude<FleetEvent, LockEvent>): void {
    if (event.type === "removed") {
      clearTimeout(this.#views.get(event.serial)?.drop?.timer);
      this.#views.delete(event.serial);
    }
    this.#tell(event);
  }

  #tell(event: FleetEvent): void {
    for (const listener of this.#listeners) listener(event);
  }
}
