import type { GatewayNotice, Home } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import { covers, type Grant } from "../access/grant.ts";
import type { Fleet } from "./fleet.ts";
import { type Finding, GRACE_MS, HEADLINES, type HealthProblem } from "./health_codes.ts";
import { LockWatch } from "./health_locks.ts";
import type { Log } from "./log.ts";
import { wallOffset } from "./timed_store.ts";

/** How often the home is asked and waiting problems are looked at. Each further 100 locks stretch it. */
const POLL_MS = 10_000;
/** Lets a burst of events from many locks be judged at once. */
const BATCH_MS = 1_000;
/** Clients choose their addresses, so what their requests report needs a bound. */
const MAX_LAPSING = 100;
/** The steady clock and the wall clock part by more than this only when the wall clock is set. */
const STEP_MS = 2_000;
/** A gateway that was off for long starts with expired certificates, and renews them at once. */
const HOME_GRACE_MS: Partial<Record<Finding["code"], number>> = { "disk-busy": GRACE_MS, "certificate-expired": 5_000 };

interface Entry {
  readonly finding: Finding;
  readonly beganAt: number;
}

export interface HealthOptions {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly log: Log;
}

/** The one list of what is wrong with the gateway. The log, `doctor`, the API, the metrics and MQTT all show it. */
export class Health implements Disposable {
  readonly #options: HealthOptions;
  readonly #locks: LockWatch;
  readonly #notice: GatewayNotice;
  readonly #listeners = new Set<() => void>();
  /** By the name under which a way in reported it. */
  readonly #reported = new Map<string, Entry & { readonly lastAt: number }>();
  #ofHome: readonly Entry[] = [];
  #shown = new Map<string, Entry>();
  #byLock = new Map<string | null, Entry[]>();
  #wallOffset = wallOffset();
  #polling: ReturnType<typeof setTimeout> | undefined;
  #batching: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  /** Made before the fleet starts, so that it hears every event. */
  constructor(options: HealthOptions) {
    this.#options = options;
    this.#notice = options.home.gateways.announce();
    this.#locks = new LockWatch(options.home, options.fleet, () => {
      if (!this.#closed) this.#batching ??= setTimeout(() => this.#update(), BATCH_MS).unref();
    });
  }

  /** Asks the home now, and again and again from then on. It never rejects. */
  async start(): Promise<void> {
    const { home, fleet, log } = this.#options;
    try {
      const before = new Map(this.#ofHome.map(({ finding, beganAt }) => [keyOf(finding), beganAt]));
      this.#ofHome = (await home.problems())
        .filter(({ serial }) => serial === null || fleet.get(serial))
        .map((problem) => ({
          finding: { ...problem, graceMs: HOME_GRACE_MS[problem.code] },
          beganAt: before.get(keyOf(problem)) ?? performance.now(),
        }));
      this.#update();
    } catch (error) {
      if (!this.#closed) log("error", "Could not check the gateway's health", { error: messageOf(error) });
    }
    if (!this.#closed) {
      this.#polling = setTimeout(() => this.start(), POLL_MS * (1 + Math.floor(fleet.size / 100))).unref();
    }
  }

  /** For a way in. A finding takes the place of the last one of that `name`, and null ends it. */
  report(name: string, finding: Finding | null): void {
    const before = this.#reported.get(name);
    if (!finding) return void (this.#reported.delete(name) && this.#update());
    if (!before && finding.lapseMs && this.#lapsing().length >= MAX_LAPSING) return;
    const lastAt = performance.now();
    const goesOn = before?.finding.code === finding.code;
    this.#reported.set(name, { finding, beganAt: goesOn ? before.beganAt : lastAt, lastAt });
    if (!goesOn || before.finding.cause !== finding.cause) this.#update();
  }

  /** Oldest first. With a grant, only those that affect a lock that it covers. */
  list(grant?: Grant): HealthProblem[] {
    return this.#asShown([...this.#shown.values()].filter(({ finding }) => !grant || concerns(finding, grant)));
  }

  /** A lock's own problems, and those of the gateway that affect it. */
  of(serial: string): HealthProblem[] {
    const shared = this.#byLock.get(null)?.filter(({ finding }) => affects(finding, serial)) ?? [];
    return this.#asShown([...shared, ...this.#byLock.get(serial) ?? []]);
  }

  /** Tells when a problem begins or ends. Gives the way to stop listening. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    clearTimeout(this.#polling);
    clearTimeout(this.#batching);
    this.#notice[Symbol.dispose]();
  }

  #update(): void {
    clearTimeout(this.#batching);
    this.#batching = undefined;
    if (this.#closed) return;
    const now = performance.now();
    const clockWasSet = Math.abs(wallOffset() - this.#wallOffset) > STEP_MS;
    if (clockWasSet) this.#wallOffset = wallOffset();
    const before = this.#shown;
    this.#shown = new Map(
      this.#current(now).map((entry) => {
        const key = keyOf(entry.finding);
        return [key, { ...entry, beganAt: before.get(key)?.beganAt ?? entry.beganAt }];
      }),
    );
    this.#byLock = Map.groupBy(this.#shown.values(), ({ finding }) => finding.serial);

    const changed = this.#logChanges(before, now);
    // Only then, so that a problem that lasts writes nothing to the disk.
    if (!changed && !(clockWasSet && before.size > 0)) return;
    this.#notice.post(this.list());
    for (const listener of this.#listeners) listener();
  }

  /** What has outlasted its grace, without the symptoms of a cause that is on the list. */
  #current(now: number): Entry[] {
    for (const [name, { finding, lastAt }] of this.#lapsing()) {
      if (now - lastAt >= finding.lapseMs!) this.#reported.delete(name);
    }
    const ofLocks = this.#locks.findings(now).map((finding) => ({ finding, beganAt: finding.beganAt ?? now }));
    const causes = new Set(this.#ofHome.map(({ finding }) => keyOf(finding)));
    return [...this.#ofHome, ...ofLocks, ...this.#reported.values()].filter(({ finding, beganAt }) =>
      now - beganAt >= (finding.graceMs ?? 0) && !causesOf(finding).some((cause) => causes.has(keyOf(cause)))
    );
  }

  /** Says whether there were any. */
  #logChanges(before: ReadonlyMap<string, Entry>, now: number): boolean {
    const { log } = this.#options;
    const ended = [...before].filter(([key]) => !this.#shown.has(key));
    const begun = [...this.#shown].filter(([key]) => !before.has(key));
    for (const [, { finding: { code, serial, subject }, beganAt }] of ended) {
      log("info", "A problem has ended", { code, serial, subject, lastedSeconds: Math.round((now - beganAt) / 1000) });
    }
    for (const [, { finding: { code, serial, subject, cause, cure, fields } }] of begun) {
      log("warn", HEADLINES[code], { code, serial, subject, cause, cure, ...fields });
    }
    return ended.length + begun.length > 0;
  }

  #lapsing() {
    return [...this.#reported].filter(([, { finding }]) => finding.lapseMs);
  }

  #asShown(entries: Entry[]): HealthProblem[] {
    return entries.sort((a, b) => a.beganAt - b.beganAt).map(({ finding: { code, serial, cause, cure }, beganAt }) => (
      { code, serial, cause, cure, since: new Date(beganAt + this.#wallOffset).toISOString() }
    ));
  }
}

function affects({ serial, locks }: Finding, lock: string): boolean {
  return serial === null ? locks?.has(lock) ?? true : serial === lock;
}

function concerns({ serial, locks }: Finding, grant: Grant): boolean {
  if (serial !== null) return covers(grant, serial);
  return !locks || !grant.locks || grant.locks.some((lock) => locks.has(lock));
}

type Identity = Pick<Finding, "code" | "serial" | "subject">;

function keyOf({ code, serial, subject }: Identity): string {
  return `${code} ${serial} ${subject}`;
}

/** The home's problems of which this finding would be a mere symptom. */
function causesOf({ code, serial }: Finding): Identity[] {
  const ofHome = (...codes: Finding["code"][]) => codes.map((code) => ({ code, serial: null }));
  switch (code) {
    case "lock-unreachable":
    case "link-unstable":
      return [{ code: "certificate-expired", serial }];
    case "lock-refuses":
      return [{ code: "certificate-expired", serial }, ...ofHome("key-token-unusable", "disk-damaged", "disk-failing")];
    case "bridge-client-clock":
      return ofHome("clock-behind", "clock-ahead");
    default:
      return [];
  }
}
