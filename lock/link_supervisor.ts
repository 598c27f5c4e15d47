import { RadioError } from "../ble/mod.ts";
import { Changes } from "../internal/changes.ts";
import { RefCountedTask } from "../internal/ref_counted_task.ts";
import { codeOf } from "../internal/text.ts";
import { onAbort, Scope } from "../internal/wait.ts";
import { Connector, explain } from "./connector.ts";
import type { Conversation, SessionEnded } from "./conversation.ts";
import type { LockError } from "./errors.ts";
import type { LockOptions } from "./options.ts";

const IDLE_MS = 5000;
const FIRST_BACK_OFF_MS = 500;
/** With 5 s to connect, a lock is back within 25 s of a passing fault's end. Until then, clients send it no command. */
const MAX_BACK_OFF_MS = 20_000;
/** For failures that only the owner can cure. Each try costs the lock's battery, and may cost a call to the cloud. */
const MAX_OWNER_BACK_OFF_MS = 300_000;
/** The codes with which the cloud or the home says that it will not help until the owner acts. */
const OWNER_NEEDED = [
  "unauthorized",
  "signed-out",
  "forbidden",
  "not-found",
  "refused",
  "invalid",
  "not-set-up",
  "no-credential",
];
/** The pause between tries grows by this much while a call waits, to five times as much. */
const HURRIED_STEP_MS = 100;
/** A session that lasted this long resets the counts of failures, and with them the back-off. */
const STABLE_MS = 30_000;
const MAX_QUICK_RENEWALS = 3;
const RADIO_TRIES = 3;

export interface LinkHooks {
  /** A session began, on a new link or in place of the last. */
  onSession(conversation: Conversation, rssi: number | null): void;
  /** There is no link, and why. Null when nobody wanted it any more. */
  onDown(problem: LockError | null): void;
}

interface Waiter {
  readonly onStage: (stage: "finding" | "connecting") => void;
  radioFailures: number;
  failure?: LockError;
}

/** Keeps a session with the lock up while anyone wants one: connects, renews the session, and backs off. */
export class LinkSupervisor {
  /** Why the last try or link failed. */
  problem: LockError | undefined;
  readonly #connector: Connector;
  readonly #connecting = new RefCountedTask((signal) => this.#run(signal), () => this.#current ? IDLE_MS : 0);
  readonly #changes = new Changes();
  readonly #hurry = new Changes();
  readonly #waiters = new Set<Waiter>();
  #current: Conversation | undefined;
  #stage: "finding" | "connecting" = "finding";
  #failures = 0;

  constructor(private readonly options: LockOptions, private readonly hooks: LinkHooks) {
    this.#connector = new Connector(options);
  }

  /** Whether the handshake waits for the device key. */
  get signing(): boolean {
    return this.#connector.signing;
  }

  /** Wants a link until the result is disposed. */
  hold(): Disposable {
    return this.#connecting.hold();
  }

  /** A live session, for one who holds the link. It cuts any back-off short, and fails on what no retry can cure. */
  async acquire(signal: AbortSignal, onStage: Waiter["onStage"]): Promise<Conversation> {
    this.#current?.retireIfWorn();
    const waiter: Waiter = { onStage, radioFailures: 0 };
    const look = (): Conversation | undefined => {
      if (waiter.failure) throw waiter.failure;
      return this.#current?.ended.aborted ? undefined : this.#current;
    };
    const ready = look();
    if (ready) return ready;
    if (!this.#current) onStage(this.#stage);
    this.#waiters.add(waiter);
    this.#failures = 0;
    this.#hurry.notify();
    try {
      return await this.#changes.until(look, signal);
    } finally {
      this.#waiters.delete(waiter);
    }
  }

  close(): Promise<void> {
    return this.#connecting.close();
  }

  async #run(signal: AbortSignal): Promise<void> {
    this.#failures = 0;
    while (!signal.aborted) {
      const began = performance.now();
      try {
        await this.#useOneLink(signal);
      } catch (error) {
        if (!signal.aborted) this.#fail(explain(error));
      }
      this.#stage = "finding";
      await this.#hurry.next(signal, this.#backOffMs(performance.now() - began)).catch(() => {});
    }
    this.problem = undefined;
  }

  /** Connects, and returns only by throwing why the link ended. */
  async #useOneLink(signal: AbortSignal): Promise<never> {
    let { conversation, rssi } = await this.#connector.connect(signal, (stage) => {
      this.#stage = stage;
      for (const waiter of this.#waiters) waiter.onStage(stage);
    });
    const { channel } = conversation;
    let problem: LockError | null = null;
    try {
      for (let quickRenewals = 0;;) {
        const began = performance.now();
        const ending = await this.#publish(conversation, rssi, signal);
        this.options.trace?.(`session ended: ${ending.message}`);
        if (performance.now() - began >= STABLE_MS) this.#failures = quickRenewals = 0;
        if (!ending.linkIsFine || ++quickRenewals > MAX_QUICK_RENEWALS) throw ending.cause;
        // If this fails, the link is dropped. Connecting anew has the time to answer an alert, and names the cause.
        conversation = await this.#connector.renew(channel, signal).catch(() => Promise.reject(ending.cause));
      }
    } catch (error) {
      if (!signal.aborted) problem = explain(error);
      throw problem ?? error;
    } finally {
      this.#current = undefined;
      this.hooks.onDown(problem);
      await channel.link.disconnect();
    }
  }

  async #publish(conversation: Conversation, rssi: number | null, signal: AbortSignal): Promise<SessionEnded> {
    this.problem = undefined;
    this.#current = conversation;
    this.hooks.onSession(conversation, rssi);
    this.#changes.notify();
    using stop = new Scope(signal);
    onAbort(stop.signal, () => conversation.end(new Error("The link was let go.")));
    return await new Promise((resolve) => onAbort(conversation.ended, () => resolve(conversation.ended.reason)));
  }

  #fail(problem: LockError): void {
    this.options.trace?.(`no link: ${problem.message}`);
    this.problem = problem;
    this.hooks.onDown(problem);
    for (const waiter of this.#waiters) {
      if (problem.code === "unreachable") continue;
      if (problem.code === "radio" && !isFinal(problem.cause) && ++waiter.radioFailures < RADIO_TRIES) continue;
      waiter.failure = problem;
      this.#waiters.delete(waiter);
    }
    this.#changes.notify();
  }

  /** The pause after a try that took `triedMs`. */
  #backOffMs(triedMs: number): number {
    const failures = this.#failures++;
    if (this.#waiters.size > 0) return Math.min(failures + 1, 5) * HURRIED_STEP_MS;
    const cure = this.problem ? cureOf(this.problem) : "time";
    const ms = Math.min(FIRST_BACK_OFF_MS * 2 ** failures, cure === "owner" ? MAX_OWNER_BACK_OFF_MS : MAX_BACK_OFF_MS);
    const jittered = ms * (0.75 + Math.random() / 4);
    // The cloud may have come back while this try was still waiting for it, so that wait counts as part of the pause.
    return cure === "cloud" ? Math.max(FIRST_BACK_OFF_MS, jittered - triedMs) : jittered;
  }
}

/** What ends a failure: time alone, the cloud answering again, or something that the owner does. */
function cureOf({ code, cause }: LockError): "time" | "cloud" | "owner" {
  if (code === "unreachable" || code === "radio") return "time";
  // These two have a cause when the fetch failed, and none when the lock refused what was fetched.
  const fetchFailed = (code === "no-time" || code === "certificate") && cause !== undefined;
  return fetchFailed && !OWNER_NEEDED.includes(codeOf(cause) ?? "") ? "cloud" : "owner";
}

function isFinal(cause: unknown): boolean {
  return cause instanceof RadioError && ["no-adapter", "adapter-off", "denied", "unsupported"].includes(cause.code);
}
