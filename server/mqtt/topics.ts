/** The retained topics of a lock, each of which holds one reading. */
export const READINGS = [
  "state",
  "battery",
  "charging",
  "door",
  "half_locked",
  "signal",
  "certificate",
  "availability",
] as const;

export type Reading = typeof READINGS[number];

/** A topic that the gateway listens to. */
export type Heard =
  | { readonly kind: "set" | "owner"; readonly serial: string }
  | { readonly kind: "gateway"; readonly name: string }
  | { readonly kind: "roll-call" | "home-assistant" };

/** Every topic's name. */
export class Topics {
  readonly #prefix: string;
  readonly #discoveryPrefix: string;

  constructor(prefix = "latchkey", discoveryPrefix = "homeassistant") {
    this.#prefix = prefix;
    this.#discoveryPrefix = discoveryPrefix;
  }

  lock(serial: string, leaf: Reading | "set" | "event" | "owner"): string {
    return `${this.#prefix}/${serial}/${leaf}`;
  }

  discovery(device: string): string {
    return `${this.#discoveryPrefix}/device/latchkey_${device}/config`;
  }

  gateway(name: string, leaf: "availability" | "problem" | "problems" = "availability"): string {
    return `${this.#prefix}/gateways/${name}/${leaf}`;
  }

  get rollCall(): string {
    return `${this.#prefix}/gateways/roll-call`;
  }

  get subscriptions(): string[] {
    return [this.lock("+", "set"), this.lock("+", "owner"), this.gateway("+"), this.rollCall, this.#homeAssistant];
  }

  /** Which of the subscriptions a topic belongs to. */
  parse(topic: string): Heard | undefined {
    if (topic === this.#homeAssistant) return { kind: "home-assistant" };
    if (topic === this.rollCall) return { kind: "roll-call" };
    const level = topic.split("/").at(-2) ?? "";
    if (topic === this.gateway(level)) return { kind: "gateway", name: level };
    const kind = (["set", "owner"] as const).find((leaf) => topic === this.lock(level, leaf));
    return kind && { kind, serial: level };
  }

  get #homeAssistant(): string {
    return `${this.#discoveryPrefix}/status`;
  }
}
