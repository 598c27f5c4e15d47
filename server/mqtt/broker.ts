import type { MqttClient } from "mqtt";
import { codeOf, messageOf } from "../../internal/text.ts";
import { abortable, Scope, sleep } from "../../internal/wait.ts";
import type { Log } from "../log.ts";
import { Pauses } from "../pauses.ts";
import type { MqttOptions } from "./options.ts";

/** A silent broker is given up after one and a half times this. */
const KEEP_ALIVE_S = 10;
const CONNECT_MS = 10_000;
const RETRY_MS = { first: 500, longest: 2_000 };
const GOODBYE_MS = 1_000;
const MAX_PAYLOAD_BYTES = 1024;

export interface BrokerOptions extends Pick<MqttOptions, "url" | "username" | "password" | "ca"> {
  readonly log: Log;
  readonly clientId: string;
  /** Where the broker leaves a retained `offline` if the connection dies. */
  readonly willTopic: string;
  readonly subscriptions: string[];
  onSubscribed(): void;
  /** `retained` marks a message from before the subscription. */
  onMessage(topic: string, payload: string, retained: boolean): void;
  onLost(): void;
}

/** Keeps a connection to the broker. Each has a new client and a clean session, so that nothing old is ever sent or heard. */
export class Broker {
  readonly #options: BrokerOptions;
  readonly #stop = new AbortController();
  readonly #running: Promise<void>;
  #client: MqttClient | undefined;
  #lastTrouble: string | undefined;

  constructor(options: BrokerOptions) {
    this.#options = options;
    this.#running = this.#keepConnected();
  }

  /** Without a connection the message is dropped. `onTaken` is called if the broker acknowledges it. */
  publish(topic: string, payload: string, { retain = false, onTaken = () => {} } = {}): void {
    if (!this.#client?.connected) return;
    this.#client.publish(topic, payload, { qos: 1, retain }, (error) => error || this.#guarded(onTaken));
  }

  /** Waits a moment for what was published. If the broker does not take it, the will speaks in its place. */
  async close(): Promise<void> {
    if (this.#client?.connected) {
      using scope = new Scope().timeout(GOODBYE_MS, () => null);
      const ending = this.#client.endAsync();
      this.#client = undefined;
      await abortable(ending, scope.signal).catch(() => {});
    }
    this.#stop.abort();
    await this.#running;
  }

  async #keepConnected(): Promise<void> {
    const { signal } = this.#stop;
    for (let retryMs = RETRY_MS.first; !signal.aborted; retryMs = Math.min(retryMs * 2, RETRY_MS.longest)) {
      await this.#connect(() => retryMs = RETRY_MS.first).catch((error) => this.#report(error));
      await sleep(retryMs, signal).catch(() => {});
    }
  }

  /** Lasts as long as one connection, and rejects with what ended it. */
  async #connect(onConnected: () => void): Promise<void> {
    const { log, url, username, password, ca, clientId, willTopic, subscriptions } = this.#options;
    // Loaded here, so that a gateway without MQTT does not pay for it.
    const { default: mqtt } = await import("mqtt");
    if (this.#stop.signal.aborted) return;
    const { protocol, hostname, port } = new URL(url);
    const secure = protocol === "mqtts:";
    const client = this.#client = mqtt.connect({
      protocol: secure ? "mqtts" : "mqtt",
      host: hostname.replace(/^\[|\]$/g, ""),
      port: Number(port || (secure ? 8883 : 1883)),
      username,
      password,
      ca,
      clientId,
      clean: true,
      keepalive: KEEP_ALIVE_S,
      connectTimeout: CONNECT_MS,
      reconnectPeriod: 0,
      writeCache: false,
      will: { topic: willTopic, payload: "offline", qos: 1, retain: true },
    });
    const { promise: ended, reject: end } = Promise.withResolvers<never>();
    const current = () => this.#client === client;
    // By the wall clock, which also counts a machine's sleep: the connection may outlive that.
    using pauses = new Pauses(() => Date.now(), () => end(new Error("The gateway was paused, or its clock jumped")));
    client.on("error", end);
    client.on("close", () => current() && end(new Error("The broker closed the connection")));
    client.on("message", (topic, payload, { retain }) => {
      const text = payload.length > MAX_PAYLOAD_BYTES ? "(too long)" : payload.toString();
      if (current() && !pauses.justWoke()) this.#guarded(() => this.#options.onMessage(topic, text, retain));
    });
    client.on("connect", () => {
      // At QoS 0 the broker never delivers a command twice, and no topic overtakes another.
      client.subscribe(subscriptions, { qos: 0 }, (error, granted) => {
        if (error || granted?.some(({ qos }) => qos > 2)) {
          return end(new Error(`The broker did not let this user subscribe to ${subscriptions.join(", ")}`));
        }
        if (!current()) return;
        this.#lastTrouble = undefined;
        log("info", "Connected to the MQTT broker", { broker: url });
        onConnected();
        this.#guarded(this.#options.onSubscribed);
      });
    });
    try {
      await abortable(ended, this.#stop.signal);
    } finally {
      this.#client = undefined;
      client.end(true);
      client.stream.destroy();
      this.#guarded(this.#options.onLost);
    }
  }

  /** Says each trouble once, and not at every retry. */
  #report(error: unknown): void {
    const trouble = explain(error);
    if (this.#stop.signal.aborted || trouble === this.#lastTrouble) return;
    this.#lastTrouble = trouble;
    this.#options.log("warn", "No connection to the MQTT broker; trying again", {
      broker: this.#options.url,
      error: trouble,
    });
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

function explain(error: unknown): string {
  const message = messageOf(error) || (codeOf(error) ?? "The connection failed");
  if (/keepalive|connack timeout/i.test(message)) return `The broker has gone silent (${message}).`;
  if (/not authorized|bad user/i.test(message)) return `${message}. Check the user and the password.`;
  if (/certificate|issuer/i.test(message)) return `${message}. Check the host's name, or give the CA with --mqtt-ca.`;
  return message;
}
