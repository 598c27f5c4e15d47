import type { IClientOptions, IConnackPacket, MqttClient } from "mqtt";
import { brokerAddress } from "../../internal/broker_address.ts";
import { Changes } from "../../internal/changes.ts";
import { abortable } from "../../internal/wait.ts";
import type { MqttOptions } from "./options.ts";

/** A silent broker is given up after one and a half times this. */
const KEEP_ALIVE_S = 10;
const CONNECT_MS = 10_000;
const MAX_PAYLOAD_BYTES = 1024;

/** The protocol level: 4 is MQTT 3.1.1. */
export type Version = 4 | 5;

export interface ConnectionOptions extends Pick<MqttOptions, "url" | "username" | "password" | "ca"> {
  readonly version: Version;
  readonly clientId: string;
  readonly will?: IClientOptions["will"];
  readonly signal: AbortSignal;
}

export interface Message {
  readonly topic: string;
  readonly payload: string;
  readonly retained: boolean;
}

/** One connection to a broker, with a clean session, so that nothing is queued for it while the gateway is away. */
export class Connection implements Disposable {
  readonly #ending = new AbortController();
  /** Aborts with whatever ends the connection. */
  readonly ended: AbortSignal = this.#ending.signal;
  onMessage: (message: Message) => void = () => {};
  readonly #client: MqttClient;
  readonly #outbox: (() => void)[] = [];
  readonly #acknowledgements = new Changes();
  /** An MQTT 5 broker may hang up on a client that has more than its Receive Maximum unacknowledged. */
  #window = Infinity;
  #unacknowledged = 0;

  private constructor(client: MqttClient) {
    this.#client = client;
    client.on("error", (error) => this.#ending.abort(error));
    client.on("close", () => this.#ending.abort(new Error("The broker closed the connection")));
    client.on("message", (topic, bytes, { retain: retained }) => {
      this.onMessage({ topic, payload: bytes.length > MAX_PAYLOAD_BYTES ? "(too long)" : bytes.toString(), retained });
    });
  }

  /** Resolves when the broker has accepted the connection. */
  static async open(
    { url, username, password, ca, version, clientId, will, signal }: ConnectionOptions,
  ): Promise<Connection> {
    // Loaded here, so that a gateway without MQTT does not pay for it.
    const { default: mqtt } = await import("mqtt");
    signal.throwIfAborted();
    const client = mqtt.connect({
      ...brokerAddress(url),
      protocolVersion: version,
      username,
      password,
      ca,
      clientId,
      will,
      clean: true,
      keepalive: KEEP_ALIVE_S,
      connectTimeout: CONNECT_MS,
      reconnectPeriod: 0,
      resubscribe: false,
      writeCache: false,
    });
    using failing = new DisposableStack();
    const connection = failing.use(new Connection(client));
    const connack = new Promise<IConnackPacket>((resolve) => client.on("connect", resolve));
    const { properties } = await abortable(abortable(connack, connection.ended), signal);
    connection.#window = properties?.receiveMaximum ?? Infinity;
    failing.move();
    return connection;
  }

  /**
   * At QoS 0 the broker never delivers a command twice, and no topic overtakes another. On the `asPublished` topics
   * an MQTT 5 broker keeps the retain flag also for a subscriber that is already there.
   */
  async subscribe(topics: readonly string[], asPublished: readonly string[] = []): Promise<void> {
    const wanted = Object.fromEntries(
      topics.map((topic) => [topic, { qos: 0, rap: asPublished.includes(topic) } as const]),
    );
    const granted = await abortable(this.#client.subscribeAsync(wanted).catch(() => undefined), this.ended);
    if (!granted || granted.some(({ qos }) => qos > 2)) {
      throw new Error(`The broker did not let this user subscribe to ${topics.join(", ")}`);
    }
  }

  async unsubscribe(topic: string): Promise<void> {
    await abortable(this.#client.unsubscribeAsync(topic), this.ended);
  }

  /** `onTaken` is called if the broker acknowledges the message. */
  publish(topic: string, payload: string, retain: boolean, onTaken: () => void): void {
    this.#outbox.push(() =>
      this.#client.publish(topic, payload, { qos: 1, retain }, (error) => {
        this.#unacknowledged--;
        this.#send();
        this.#acknowledgements.notify();
        if (!error) onTaken();
      })
    );
    this.#send();
  }

  /** Sends what waits, and leaves in good order, so that the broker drops the will. */
  async close(): Promise<void> {
    await this.#acknowledgements.until(() => this.#unacknowledged === 0, this.ended);
    await this.#client.endAsync();
  }

  /** Cuts the connection, at which the broker publishes the will. */
  [Symbol.dispose](): void {
    this.#ending.abort(new Error("The connection was cut"));
    this.onMessage = () => {};
    this.#outbox.length = 0;
    this.#client.end(true);
    this.#client.stream.destroy();
  }

  #send(): void {
    while (this.#outbox.length > 0 && this.#unacknowledged < this.#window) {
      this.#unacknowledged++;
      this.#outbox.shift()!();
    }
  }
}
