import { codeOf, messageOf } from "../../internal/text.ts";
import type { Health } from "../core/health.ts";
import { SILENCE } from "./broker.ts";
import type { Topics } from "./topics.ts";

/** A broker drops a forbidden publish without a word, so only time shows it. */
const SETTLED_MS = 10_000;
/** With no further command, nothing shows whether a retaining broker or client was mended. */
const RETAINED_LAPSE_MS = 86_400_000;

/** Tells the gateway's health how things stand with the broker. */
export class BrokerHealth {
  /** Not the whole URL, in which a caller may have left a password. */
  readonly #host: string;
  #settling: ReturnType<typeof setTimeout> | undefined;
  /** Whether the session lasted long enough to be judged. */
  #wasJudged = false;

  constructor(private readonly health: Health, url: string, private readonly topics: Topics) {
    this.#host = URL.parse(url)?.host ?? "its address";
  }

  subscribed(): void {
    this.#settling = setTimeout(() => {
      this.#wasJudged = true;
      this.health.report("broker", {
        code: "broker-drops-publishes",
        serial: null,
        cause: `The broker at ${this.#host} lets the gateway in, but does not pass on what it publishes.`,
        cure: `Let its user read and write ${this.topics.rollCall}, ${this.topics.lock("+", "owner")} and the ` +
          "gateway's other topics.",
      });
    }, SETTLED_MS);
  }

  /** The gateway has heard its own messages come back. */
  settled(): void {
    clearTimeout(this.#settling);
    this.#wasJudged = true;
    this.health.report("broker", null);
  }

  lost(): void {
    clearTimeout(this.#settling);
  }

  /** A session that ends changes nothing if the next try succeeds. A silent broker has been away for long already. */
  failed(error: unknown): void {
    const message = messageOf(error) || (codeOf(error) ?? "The connection failed");
    const isForgiven = this.#wasJudged && !SILENCE.test(message);
    this.#wasJudged = false;
    if (isForgiven) return;
    const why = SILENCE.test(message) ? `It has gone silent (${message})` : message;
    const cause = `There is no connection to the broker at ${this.#host}. ${why}.`;
    const fields = { broker: this.#host, error: message };
    this.health.report("broker", { code: "broker-unreachable", serial: null, cause, cure: cureFor(message), fields });
  }

  heardCommand(isRetained: boolean): void {
    if (!isRetained) return this.health.report("retained commands", null);
    this.health.report("retained commands", {
      code: "broker-retains-commands",
      serial: null,
      cause: "A command came flagged as retained. It could have been an old one, so it was not obeyed.",
      cure: "Publish commands without retain. In ioBroker's MQTT adapter, turn on the setting noRetain.",
      lapseMs: RETAINED_LAPSE_MS,
    });
  }
}

function cureFor(message: string): string {
  if (/not authorized|bad user/i.test(message)) return "Check the user and the password.";
  if (/certificate|issuer/i.test(message)) return "Check the host's name, or give the CA with --mqtt-ca.";
  if (/subscribe/.test(message)) return "Let the user read and write the gateway's topics.";
  return "Check that the broker runs, and its address.";
}
