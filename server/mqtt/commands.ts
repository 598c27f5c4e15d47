import { messageOf } from "../../internal/text.ts";
import type { Dispatcher } from "../core/dispatcher.ts";
import type { Log } from "../core/log.ts";
import type { RetryHabits } from "../core/order.ts";
import type { Arrival } from "../core/stall_detector.ts";
import type { Broker } from "./broker.ts";
import type { Message } from "./connection.ts";
import type { Activity } from "./entities.ts";
import type { MqttAction } from "./options.ts";

/** Nothing is retried over MQTT, but a button may be tapped twice. Whoever missed the latch takes longer to ask again. */
const HABITS: RetryHabits = { protocol: "mqtt", afterSilence: [0, 1_000], afterErrorMs: 0 };
const ACTIONS = new Map<string, MqttAction>([["LOCK", "lock"], ["UNLOCK", "unlock"], ["OPEN", "open"]]);
/** A cleared topic. ioBroker's broker turns an empty message into the second. */
const CLEARED = ["", "NaN"];
const MAX_WAITING = 256;
/** A command that crosses the clearing of its topic is dropped, so that waits until a script's burst is over. */
const CLEAR_AFTER_MS = 250;
const RETAINED = "Dropped a retained MQTT command, which may be old. Publish commands without retain. In ioBroker's " +
  `MQTT adapter, turn on 'Publish messages without "retain" flag' (noRetain)`;

type Meaning = MqttAction | "cleared" | "other";

function meaningOf(payload: string): Meaning {
  return CLEARED.includes(payload) ? "cleared" : ACTIONS.get(payload.trim()) ?? "other";
}

export interface CommandsOptions {
  readonly broker: Pick<Broker, "publish" | "isRetained">;
  readonly dispatcher: Dispatcher;
  readonly log: Log;
  readonly allow: readonly MqttAction[];
  /** Told of each live command whether it was flagged as retained. */
  readonly onChecked: (isRetained: boolean) => void;
  readonly onRefused: (serial: string, activity: Activity) => void;
}

/** Turns what is published to a lock's `set` topic into orders, unless it may be an old command that a broker kept. */
export class Commands {
  readonly #options: CommandsOptions;
  /** Commands are checked one at a time, so that they keep their order. */
  #checks: Promise<void> = Promise.resolve();
  /** The commands that are not checked yet, each with what has come on its topic since. */
  readonly #waiting = new Map<Message, Set<Meaning>>();
  readonly #toClear = new Set<string>();
  #clearing: ReturnType<typeof setTimeout> | undefined;

  constructor(options: CommandsOptions) {
    this.#options = options;
    options.dispatcher.expectRetries(HABITS);
  }

  /** `isOwner` is as of this message, since the broker gives every gateway claims and commands in one order. */
  hear(serial: string, message: Message, isOwner: boolean): void {
    const { broker, dispatcher, log } = this.#options;
    const drop = (why: string, error?: string) => log("warn", why, { serial, error });
    const move = meaningOf(message.payload);
    for (const [{ topic }, since] of this.#waiting) if (topic === message.topic) since.add(move);
    if (move === "cleared") return;
    if (move === "other") return drop("Ignored an MQTT command that is not LOCK, UNLOCK or OPEN");
    if (this.#waiting.size >= MAX_WAITING) return drop(`Dropped an MQTT command behind ${MAX_WAITING} others`);
    const arrival = dispatcher.arrival();
    const since = new Set<Meaning>();
    this.#waiting.set(message, since);
    this.#checks = this.#checks.then(async () => {
      const isRetained = await broker.isRetained(message, (payload) => since.has(meaningOf(payload)));
      if (isOwner) this.#options.onChecked(isRetained);
      if (isRetained) log("info", RETAINED, { serial });
      else if (isOwner) this.#obey(serial, move, arrival);
      else drop("Dropped an MQTT command that came before the lock's gateway was settled");
    }).catch((error) => drop("Dropped an MQTT command that could not be checked", messageOf(error))).then(() => {
      this.#waiting.delete(message);
      // Another gateway would erase what the owner's check needs.
      if (isOwner) this.#toClear.add(message.topic);
      clearTimeout(this.#clearing);
      this.#clearing = setTimeout(() => this.#clearAll(), CLEAR_AFTER_MS).unref();
    });
  }

  /**
   * Leaves a command topic empty, so that a broker or a bridge has no old command to send again. That waits for the
   * checks, whose evidence it erases.
   */
  clear(topic: string): void {
    this.#toClear.add(topic);
    this.#clearAll();
  }

  #clearAll(): void {
    if (this.#waiting.size > 0) return;
    for (const topic of this.#toClear) this.#options.broker.publish(topic, "", { retain: true });
    this.#toClear.clear();
  }

  /** How a move ends is told by the lock's own event, as for a move from anywhere else. */
  async #obey(serial: string, move: MqttAction, arrival: Arrival): Promise<void> {
    const { dispatcher, allow, onRefused } = this.#options;
    const caller = { name: "mqtt", grant: { actions: allow } };
    const { refusal } = await dispatcher.dispatch({ serial, command: move, caller, arrival, retries: HABITS });
    if (!refusal) return;
    const message = refusal.code === "forbidden" ? `MQTT may not ${move} this lock. See --mqtt-allow` : refusal.message;
    onRefused(serial, { event_type: "move_failed", move, by: caller.name, reason: refusal.code, message });
  }
}
