// What the locks' events say about the health of their links, radios and batteries.
import type { Home } from "../../home/mod.ts";
import { printable } from "../../internal/text.ts";
import type { LockErrorCode, LockEvent } from "../../lock/mod.ts";
import type { Fleet, FleetEvent } from "./fleet.ts";
import { type Finding, GRACE_MS, type ProblemCode } from "./health_codes.ts";

/** The gap keeps a level that wavers with the temperature from beginning and ending a problem. */
const BATTERY = { lowBelow: 20, wellFrom: 25 };
const UNSTABLE = { drops: 5, withinMs: 10 * 60_000 };

const CODES: Readonly<Partial<Record<LockErrorCode, ProblemCode>>> = {
  "unreachable": "lock-unreachable",
  "radio": "radio-down",
  "in-use": "lock-in-use",
  "impostor": "lock-impostor",
  "no-time": "lock-no-time",
  "factory-reset": "lock-factory-reset",
};

interface Failure {
  readonly code: ProblemCode;
  readonly message: string;
}

const NO_ANSWER: Failure = {
  code: "lock-unreachable",
  message: "The lock has not answered. Check that it is in range and charged.",
};

interface Outage {
  readonly beganAt: number;
  failure: Failure;
  /** A failure of another kind, which takes over once it has lasted. Two that alternate are then one problem. */
  next?: { readonly failure: Failure; readonly beganAt: number };
  /** The name of the lock's radio, once that has been needed. */
  radio?: string;
}

interface Watched {
  outage?: Outage;
  /** When the link last dropped, oldest first. */
  drops: number[];
  unstableAt?: number;
  lowBattery?: { readonly beganAt: number; readonly level: number };
  uncalibratedAt?: number;
}

export class LockWatch {
  readonly #watched = new Map<string, Watched>();

  /** `onChange` is called when `findings` may have changed other than by time passing. */
  constructor(private readonly home: Home, private readonly fleet: Fleet, onChange: () => void) {
    fleet.subscribe((event) => {
      if (this.#observe(event)) onChange();
    });
  }

  findings(now: number): Finding[] {
    const findings: Finding[] = [];
    const radios = new Map<string, Finding & { readonly locks: Set<string> }>();
    for (const [serial, watched] of this.#watched) {
      findings.push(...this.#conditions(serial, watched, now));
      const { outage } = watched;
      if (!outage || now - outage.beganAt < GRACE_MS) continue;
      if (outage.next && now - outage.next.beganAt >= GRACE_MS) {
        [outage.failure, outage.next] = [outage.next.failure, undefined];
      }
      const { beganAt, failure: { code, message } } = outage;
      const { cause, cure } = splitAdvice(message);
      if (code === "radio-down") {
        const subject = outage.radio ??= this.#radioOf(serial);
        const radio = radios.get(subject) ??
          { code, serial: null, subject, cause, cure, beganAt, locks: new Set<string>() };
        radios.set(subject, radio);
        radio.locks.add(serial);
      } else findings.push({ code, serial, cause: `No link to ${this.#nameOf(serial)}. ${cause}`, cure, beganAt });
    }
    return [...radios.values(), ...findings];
  }

  #conditions(serial: string, watched: Watched, now: number): Finding[] {
    if (now - (watched.drops.at(-1) ?? now) >= UNSTABLE.withinMs) watched.unstableAt = undefined;
    const { outage, unstableAt, lowBattery, uncalibratedAt } = watched;
    const findings: Finding[] = [];
    const add = (code: ProblemCode, beganAt: number, cause: string, cure: string, graceMs?: number) =>
      findings.push({ code, serial, cause, cure, beganAt, graceMs });
    if (unstableAt !== undefined && (!outage || now - outage.beganAt < GRACE_MS)) {
      const rate = `${UNSTABLE.drops} times in ${UNSTABLE.withinMs / 60_000} minutes`;
      const cure = "Move the adapter or proxy closer to the lock, and away from USB 3 ports and Wi-Fi routers.";
      add("link-unstable", unstableAt, `The link to ${this.#nameOf(serial)} has dropped ${rate}.`, cure);
    }
    if (lowBattery) {
      const cause = `The battery of ${this.#nameOf(serial)} is at ${lowBattery.level}%.`;
      add("battery-low", lowBattery.beganAt, cause, "Charge the lock, or change its batteries.");
    }
    if (uncalibratedAt !== undefined) {
      const cause = `${this.#nameOf(serial)} does not know its end positions, so it will not move.`;
      const cure = "After new batteries in a GO, press its button once. Otherwise run `latchkey calibrate`.";
      add("lock-uncalibrated", uncalibratedAt, cause, cure, GRACE_MS);
    }
    return findings;
  }

  /** Says whether the event bears on health. */
  #observe(event: FleetEvent): boolean {
    const now = performance.now();
    if (!("status" in event)) {
      if (event.type === "removed") return this.#watched.delete(event.serial);
      if (event.type === "added") {
        const isUp = this.fleet.get(event.serial)?.lock.status.connected;
        this.#watched.set(event.serial, { drops: [], outage: isUp ? undefined : { beganAt: now, failure: NO_ANSWER } });
      }
      return false;
    }
    const watched = this.#watched.get(event.status.serial);
    if (!watched) return false;
    if (event.type === "connection") return noteLink(watched, event, now);
    const [wasLow, wasUncalibrated] = [watched.lowBattery, watched.uncalibratedAt];
    const { battery: { level, charging }, state } = event.status;
    if (level !== null && (charging || level !== wasLow?.level)) {
      const isLow = !charging && level < (wasLow ? BATTERY.wellFrom : BATTERY.lowBelow);
      watched.lowBattery = isLow ? { beganAt: wasLow?.beganAt ?? now, level } : undefined;
    }
    if (state !== "unknown") watched.uncalibratedAt = state === "uncalibrated" ? wasUncalibrated ?? now : undefined;
    return watched.lowBattery !== wasLow || watched.uncalibratedAt !== wasUncalibrated;
  }

  #nameOf(serial: string): string {
    return `"${printable(this.fleet.get(serial)?.enrolled.name ?? serial)}"`;
  }

  #radioOf(serial: string): string {
    try {
      return this.home.radios.get(serial).name ?? "default";
    } catch {
      // The home's own problems tell of that.
      return "default";
    }
  }
}

function noteLink(watched: Watched, { connected, problem }: LockEvent & { type: "connection" }, now: number): boolean {
  const { outage } = watched;
  const isShown = outage !== undefined && now - outage.beganAt >= GRACE_MS;
  if (connected) {
    watched.outage = undefined;
    return isShown;
  }
  const failure = problem ? { code: CODES[problem.code] ?? "lock-refuses", message: problem.message } : NO_ANSWER;
  if (!outage) {
    watched.outage = { beganAt: now, failure };
    // With no problem, another process has only handed the link over.
    if (problem) watched.drops = [...watched.drops, now].slice(-UNSTABLE.drops);
    const isOften = watched.drops.length === UNSTABLE.drops && now - watched.drops[0]! <= UNSTABLE.withinMs;
    if (isOften) watched.unstableAt ??= watched.drops[0];
    return isOften;
  }
  if (!isShown || failure.code === outage.failure.code) [outage.failure, outage.next] = [failure, undefined];
  else outage.next = { failure, beganAt: outage.next?.failure.code === failure.code ? outage.next.beganAt : now };
  return false;
}

/** An error's message names the cause and then the cure, which begins with the first sentence that gives an order. */
export function splitAdvice(message: string): { readonly cause: string; readonly cure: string } {
  const at = message.search(
    /(?<=[.)] )(?:If|On|It may|Add|Check|Connect|Give|Install|Move|Plug|Resume|Run|Set|Start|Try|Turn|Update|Use) /,
  );
  if (at < 0) return { cause: message, cure: "Run `latchkey doctor`, which tries each step." };
  return { cause: message.slice(0, at - 1), cure: message.slice(at) };
}
