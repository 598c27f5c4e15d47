import type { Names } from "../../home/mod.ts";
import type { LockEvent, LockState, LockStatus } from "../../lock/mod.ts";
import type { ServedLock } from "../core/fleet.ts";
import type { Broker } from "./broker.ts";
import { type Activity, activity, discovery, type DiscoveryOptions, readings } from "./entities.ts";
import { READINGS } from "./topics.ts";

export interface DeviceOptions extends Omit<DiscoveryOptions, "firmware"> {
  readonly broker: Pick<Broker, "publish">;
  /** The lock, but only while this gateway owns it. Without it nothing is published. */
  readonly owned: () => ServedLock | undefined;
  readonly statusOf: (served: ServedLock) => LockStatus;
  readonly names: Pick<Names, "of">;
  readonly signal: AbortSignal;
}

/** One lock as Home Assistant sees it. */
export class Device {
  readonly #serial: string;
  readonly #options: DeviceOptions;
  readonly #published = new Map<string, string>();
  #lastState: LockState = "unknown";
  #firmware: string | undefined;

  constructor(serial: string, options: DeviceOptions) {
    this.#serial = serial;
    this.#options = options;
  }

  /** Publishes everything, configuration first. */
  announce(): void {
    this.#published.clear();
    this.update();
    if (this.#firmware === undefined) this.#readFirmware();
  }

  /** Publishes what has changed. */
  update(): void {
    const served = this.#options.owned();
    if (!served) return;
    const { topics } = this.#options;
    const config = discovery(served.enrolled, { ...this.#options, firmware: this.#firmware });
    this.#retain(topics.discovery(this.#serial), JSON.stringify(config));
    const values = readings(served.enrolled, this.#options.statusOf(served));
    // `offline` goes first and `online` last, so that an available entity never shows an old value.
    for (const name of values.availability === "online" ? READINGS : READINGS.toReversed()) {
      this.#retain(topics.lock(this.#serial, name), values[name]);
    }
  }

  observe(event: LockEvent): void {
    if (event.type === "state" && event.initial) this.#readFirmware();
    const news = activity(event, this.#lastState, this.#options.names.of(event));
    this.#lastState = event.status.state;
    this.update();
    if (news) this.tell(news);
  }

  /** Never retained and never kept for later: an old event would fire automations. */
  tell(news: Activity): void {
    const { broker, topics, owned } = this.#options;
    if (owned()) broker.publish(topics.lock(this.#serial, "event"), JSON.stringify(news));
  }

  #retain(topic: string, payload: string): void {
    if (this.#published.get(topic) === payload) return;
    this.#published.set(topic, payload);
    this.#options.broker.publish(topic, payload, { retain: true });
  }

  async #readFirmware(): Promise<void> {
    const { owned, signal } = this.#options;
    const lock = owned()?.lock;
    if (!lock?.status.connected) return;
    // The version is only for show, and the next link tries again.
    this.#firmware = await lock.firmware({ signal }).catch(() => this.#firmware);
    this.update();
  }
}
