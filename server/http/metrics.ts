// Prometheus's text format, version 0.0.4.
import type { Grant } from "../access/grant.ts";
import type { Fleet } from "../core/fleet.ts";
import type { Health } from "../core/health.ts";
import type { Status } from "../core/statuses.ts";

const BUCKET_SECONDS = [0.25, 0.5, 1, 2, 3, 5, 10, 30, Infinity];

interface Counts {
  wasConnected: boolean;
  reconnects: number;
  /** By the labels `move` and `outcome`. */
  readonly moves: Map<string, number>;
  readonly buckets: number[];
  seconds: number;
}

type Sample = readonly [value: number | boolean | null, labels?: string, suffix?: string];
type Family = readonly [name: string, type: string, help: string, read: (status: Status, counts: Counts) => Sample[]];

/** What is not known has no sample. */
const FAMILIES: readonly Family[] = [
  ["lock_connected", "gauge", "Whether there is an authenticated link.", ({ connected }) => [[connected]]],
  ["lock_state", "gauge", "1 for the lock's present state.", ({ state }) => [[1, `,state="${state}"`]]],
  ["lock_jammed", "gauge", "Whether the last move jammed.", ({ connected, jammed }) => [[connected ? jammed : null]]],
  ["lock_signal_dbm", "gauge", "The signal when the link was made.", (lock) => [[lock.connected ? lock.rssi : null]]],
  ["lock_battery_percent", "gauge", "The battery's charge.", ({ battery }) => [[battery.level]]],
  ["certificate_days_left", "gauge", "Days until the stored certificate ends.", (lock) => [[daysLeft(lock)]]],
  ["lock_reconnects_total", "counter", "Links made after the first.", (_, { reconnects }) => [[reconnects]]],
  ["moves_total", "counter", "Moves by outcome.", (_, { moves }) => [...moves].map(([labels, n]) => [n, labels])],
  ["move_duration_seconds", "histogram", "From asking to the final state, of moves that succeeded.", histogram],
];

function daysLeft({ certificateExpiresAt }: Status): number {
  return Math.round((Date.parse(certificateExpiresAt) - Date.now()) / 86_400) / 1000;
}

function histogram(_: Status, { buckets, seconds }: Counts): Sample[] {
  return [
    ...BUCKET_SECONDS.map((le, i): Sample => [buckets[i] ?? 0, `,le="${le === Infinity ? "+Inf" : le}"`, "_bucket"]),
    [seconds, "", "_sum"],
    [buckets.at(-1) ?? 0, "", "_count"],
  ];
}

/** A credential for one lock learns nothing of the others. */
export class Metrics {
  readonly #counts = new Map<string, Counts>();

  constructor(fleet: Fleet, private readonly health: Health) {
    for (const { enrolled, lock } of fleet.list()) this.#of(enrolled.serial).wasConnected = lock.status.connected;
    fleet.subscribe((event) => {
      if (event.type === "removed") this.#counts.delete(event.serial);
      if (event.type === "connection" && event.connected) {
        const counts = this.#of(event.status.serial);
        if (counts.wasConnected) counts.reconnects++;
        counts.wasConnected = true;
      }
      if (event.type === "move") {
        const counts = this.#of(event.status.serial);
        const labels = `,move="${event.move}",outcome="${event.outcome}"`;
        counts.moves.set(labels, (counts.moves.get(labels) ?? 0) + 1);
        if (event.outcome !== "done") return;
        const seconds = event.durationMs / 1000;
        counts.seconds += seconds;
        BUCKET_SECONDS.forEach((le, i) => counts.buckets[i] = (counts.buckets[i] ?? 0) + Number(seconds <= le));
      }
    });
  }

  render(locks: readonly Status[], grant: Grant): string {
    let text = "";
    for (const [name, type, help, read] of FAMILIES) {
      text += heading(name, type, help);
      for (const lock of locks) {
        const own = labelsOf(lock);
        for (const [value, labels = "", suffix = ""] of read(lock, this.#of(lock.serial))) {
          if (value !== null) text += `latchkey_${name}${suffix}{${own}${labels}} ${Number(value)}\n`;
        }
      }
    }
    return text + this.#problems(locks, grant);
  }

  #problems(locks: readonly Status[], grant: Grant): string {
    let text = heading("lock_problems", "gauge", "How many problems affect the lock, the gateway's own included.");
    for (const lock of locks) {
      text += `latchkey_lock_problems{${labelsOf(lock)}} ${this.health.of(lock.serial).length}\n`;
    }
    text += heading("problems", "gauge", "The problems that /api/health lists, by code and lock.");
    const groups = Map.groupBy(
      this.health.list(grant),
      (one) => `code="${one.code}",serial="${escape(one.serial ?? "")}"`,
    );
    for (const [labels, { length }] of groups) text += `latchkey_problems{${labels}} ${length}\n`;
    return text;
  }

  #of(serial: string): Counts {
    const counts = this.#counts.get(serial) ??
      { wasConnected: false, reconnects: 0, moves: new Map(), buckets: [], seconds: 0 };
    this.#counts.set(serial, counts);
    return counts;
  }
}

function heading(name: string, type: string, help: string): string {
  return `# HELP latchkey_${name} ${help}\n# TYPE latchkey_${name} ${type}\n`;
}

function labelsOf({ serial, name }: Status): string {
  return `serial="${escape(serial)}",name="${escape(name)}"`;
}

function escape(label: string): string {
  return label.replace(/[\\"]/g, "\\$&").replace(/\r\n?|\n/g, "\\n");
}
