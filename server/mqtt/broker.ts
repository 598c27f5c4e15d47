import { codeOf, messageOf } from "../../internal/text.ts";
import { abortable, Scope, sleep, succeedsWithin } from "../../internal/wait.ts";
import type { Log } from "../core/log.ts";
import type { StallDetector } from "../core/stall_detector.ts";
import { Connection, type ConnectionOptions, type Message, type Version } from "./connection.ts";
import type { MqttOptions } from "./options.ts";

const RETRY_MS = { first: 500, longest: 2_000 };
const GOODBYE_MS = 1_000;
export const SILENCE = /keepalive|connack timeout/i;

export interface BrokerOptions extends Pick<MqttOptions, "url" | "username" | "password" | "ca"> {
  readonly log: Log;
  readonly stalls: StallDetector;
  readonly clientId: string;
  /** Where the broker leaves a retained `offline` if the connection dies. */
  readonly willTopic: string;
  readonly subscriptions: readonly string[];
  /** The one among them on which commands come. */
  readonly commands: string;
  onSubscribed(): void;
  onMessage(message: Message): void;
  onLost(): void;
  /** Told what ended each session, and each try at one. */
  onFailure(error: unknown): void;
}

/**
 * Under MQTT 5 these are one connection. Under 3.1.1 they are two: ioBroker's broker does not send a client its own
 * messages, which the gateways' roll call needs, and `isRetained` must not disturb the subscriptions.
 */
interface Session {
  readonly publisher: Connection;
  readonly subscriber: Connection;
}

/** Stays connected to the broker, with MQTT 5 where the broker has it and otherwise with 3.1.1. */
export class Broker {
  readonly #options: BrokerOptions;
  readonly #stop = new AbortController();
  readonly #running: Promise<void>;
  #session: Session | undefined;
  #lastVersion: Version | undefined;
  #closing = false;

  constructor(options: BrokerOptions) {
    this.#options = options;
    this.#running = this.#keepConnected();
  }

  /** Without a connection the message is dropped. `onTaken` is called if the broker acknowledges it. */
  publish(topic: string, payload: string, { retain = false, onTaken = () => {} } = {}): void {
    if (!this.#closing) this.#session?.publisher.publish(topic, payload, retain, () => this.#guarded(onTaken));
  }

  /**
   * Whether a command that was just heard had been published to be retained. MQTT 3.1.1 clears the flag for a
   * subscriber that is already there (section 3.3.1.3), so there a new subscription has to show it. One call at a time.
   *
   * `cameSince` says whether a payload was heard after the command. If that is what the topic holds now, it may have
   * taken the command's place, and so the command counts as retained.
   */
  async isRetained({ topic, payload, retained }: Message, cameSince: (payload: string) => boolean): Promise<boolean> {
    if (!this.#session) throw new Error("The connection to the broker was lost");
    const { publisher, subscriber } = this.#session;
    if (retained || publisher === subscriber) return retained;
    let kept = "";
    publisher.onMessage = (message) => message.retained && message.topic === topic && (kept = message.payload);
    await publisher.subscribe([topic]);
    // What the broker has retained comes before its answer to the first, and what it has passed on before the second.
    await Promise.all([publisher.unsubscribe(topic), subscriber.unsubscribe(`${topic}/unused`)]);
    return kept === payload || cameSince(kept);
  }

  /** Waits a moment for what was published. If the broker does not take it, the will speaks in its place. */
  async close(): Promise<void> {
    this.#closing = true;
    if (this.#session) {
      this.#session.subscriber.onMessage = () => {};
      await succeedsWithin(this.#session.publisher.close(), GOODBYE_MS);
    }
    this.#stop.abort();
    await this.#running;
  }

  async #keepConnected(): Promise<void> {
    const { signal } = this.#stop;
    for (let retryMs = RETRY_MS.first; !signal.aborted; retryMs = Math.min(retryMs * 2, RETRY_MS.longest)) {
      await this.#serve(() => retryMs = RETRY_MS.first).catch((error) =>
        this.#closing || this.#options.onFailure(error)
      );
      await sleep(retryMs, signal).catch(() => {});
    }
  }

  /** Lasts as long as one session, and rejects with what ended it. */
  async #serve(onConnected: () => void): Promise<void> {
    const { log, url, stalls, clientId, subscriptions, commands } = this.#options;
    // Once the gateway says that it is online, it must take commands.
    while (stalls.mayBeOld(stalls.arrival())) await sleep(RETRY_MS.first, this.#stop.signal);
    using stack = new DisposableStack();
    const publisher = stack.use(await this.#openPublisher());
    const subscriber = this.#lastVersion === 5 ? publisher : stack.use(await this.#open(4, `${clientId}s`));
    const scope = stack.use(new Scope(this.#stop.signal, publisher.ended, subscriber.ended));
    // A connection can outlive a machine's sleep, and then bring what was published long ago.
    stack.defer(stalls.onLongStall(() => scope.abort(new Error("The gateway was paused"))));
    stack.defer(() => {
      this.#session = undefined;
      this.#guarded(this.#options.onLost);
    });
    this.#session = { publisher, subscriber };
    subscriber.onMessage = (message) => scope.signal.aborted || this.#guarded(() => this.#options.onMessage(message));
    await abortable(subscriber.subscribe(subscriptions, [commands]), scope.signal);

    log("info", "Connected to the MQTT broker", { broker: url, protocol: this.#lastVersion === 5 ? "5" : "3.1.1" });
    onConnected();
    this.#guarded(this.#options.onSubscribed);
    await abortable(new Promise(() => {}), scope.signal);
  }

  /** A broker without MQTT 5 refuses it, hangs up or stays silent. */
  async #openPublisher(): Promise<Connection> {
    const { clientId, willTopic } = this.#options;
    const will = { topic: willTopic, payload: "offline", qos: 1, retain: true } as const;
    try {
      return await this.#open(5, clientId, will);
    } catch (error) {
      const isAway = codeOf(error) === "ECONNREFUSED" || (this.#lastVersion === 5 && SILENCE.test(messageOf(error)));
      if (isAway) throw error;
      return await this.#open(4, clientId, will);
    }
  }

  async #open(version: Version, clientId: string, will?: ConnectionOptions["will"]): Promise<Connection> {
    const connection = await Connection.open({ ...this.#options, version, clientId, will, signal: this.#stop.signal });
    this.#lastVersion = version;
    return connection;
  }

  /** An exception must not reach the client's stream, where it would end the process. */
  #guarded(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#options.log("error", "Could not handle an MQTT message", { error: messageOf(error) });
    }
  }
}
