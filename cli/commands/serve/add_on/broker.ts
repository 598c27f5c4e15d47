// The MQTT broker that Home Assistant's Supervisor knows of.
import * as v from "valibot";
import { messageOf } from "../../../../internal/text.ts";
import { Scope, sleep } from "../../../../internal/wait.ts";
import type { Log, MqttOptions } from "../../../../server/mod.ts";

const ANSWER_MS = 5000;
const ASK_EVERY_MS = { without: 5000, with: 60_000 };
const NO_BROKER = 'There is no MQTT broker yet. Install and start the add-on "Mosquitto broker"; no restart is needed';

const REPLY = v.object({
  data: v.object({
    host: v.pipe(v.string(), v.regex(/^[\w.-]{1,253}$/)),
    port: v.pipe(v.union([v.number(), v.string()]), v.toNumber(), v.integer(), v.minValue(1), v.maxValue(65_535)),
    ssl: v.nullish(v.boolean()),
    username: v.nullish(v.string()),
    password: v.nullish(v.string()),
  }),
});

export type BrokerLogin = Pick<MqttOptions, "url" | "username" | "password">;

export class SupervisorBroker {
  #lastTrouble: string | undefined;

  constructor(private readonly url: string, private readonly token: string, private readonly log: Log) {}

  /** Undefined when there is none, or no answer. Each cause is logged once. */
  async ask(signal: AbortSignal): Promise<BrokerLogin | undefined> {
    using scope = new Scope(signal).timeout(ANSWER_MS, () => new Error(`no answer in ${ANSWER_MS / 1000} s`));
    let trouble = NO_BROKER;
    try {
      const headers = { Authorization: `Bearer ${this.token}` };
      const response = await fetch(`${this.url}/services/mqtt`, { headers, redirect: "error", signal: scope.signal });
      const reply = v.safeParse(REPLY, await response.json().catch(() => null));
      if (response.ok && reply.success) {
        const { host, port, ssl, username, password } = reply.output.data;
        this.#lastTrouble = undefined;
        const url = `${ssl ? "mqtts" : "mqtt"}://${host}:${port}`;
        return { url, username: username ?? undefined, password: password ?? undefined };
      }
      if (response.status !== 400) trouble = `The Supervisor names no usable broker (${response.status}); asking again`;
    } catch (error) {
      trouble = `The Supervisor could not be asked for the broker (${messageOf(error)}); asking again`;
    }
    if (trouble !== this.#lastTrouble && !signal.aborted) this.log("warn", trouble);
    this.#lastTrouble = trouble;
    return undefined;
  }

  /** Waits for a broker or a login other than `current`, as after Mosquitto is installed anew, or for the signal. */
  async next(current: BrokerLogin | undefined, signal: AbortSignal): Promise<BrokerLogin | undefined> {
    while (!signal.aborted) {
      await sleep(current ? ASK_EVERY_MS.with : ASK_EVERY_MS.without, signal).catch(() => {});
      const found = await this.ask(signal);
      if (found && JSON.stringify(found) !== JSON.stringify(current)) return found;
    }
    return undefined;
  }
}
