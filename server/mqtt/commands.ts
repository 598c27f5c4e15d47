import type { Home } from "../../home/mod.ts";
import { Scope } from "../../internal/wait.ts";
import type { LockEvent } from "../../lock/mod.ts";
import type { Served } from "../fleet.ts";
import type { Log } from "../log.ts";
import { Repeats } from "../repeats.ts";
import type { Activity } from "./entities.ts";
import type { MqttAction } from "./options.ts";

/** A double tap. Whoever missed the latch and asks again takes longer. */
const DOUBLE_TAP = { fromMs: 0, untilMs: 1_000 };
const BY = "mqtt";
const ACTIONS = new Map<string, MqttAction>([["LOCK", "lock"], ["UNLOCK", "unlock"], ["OPEN", "open"]]);

export interface CommandsOptions {
  readonly home: Home;
  readonly log: Log;
  readonly allow: readonly MqttAction[];
  readonly onRefused: (serial: string, activity: Activity) => void;
}

/** Carries out what is published to a lock's `set` topic. */
export class Commands implements AsyncDisposable {
  readonly #options: CommandsOptions;
  readonly #repeats: Repeats;
  readonly #closing = new AbortController();

  constructor(options: CommandsOptions) {
    this.#options = options;
    this.#repeats = new Repeats(options.home.shelf("mqtt-commands"), options.log);
  }

  obey({ lock, enrolled: { serial } }: Served, payload: string): void {
    const { home, log, allow, onRefused } = this.#options;
    const move = ACTIONS.get(payload.trim());
    if (!move) return log("warn", "Ignored an MQTT command that is not LOCK, UNLOCK or OPEN", { serial });
    const refuse = (reason: string, message: string) => {
      home.history.add({ serial, kind: "refusal", what: move, by: BY, outcome: reason });
      log("warn", message, { serial, move });
      return { event_type: "move_failed", move, by: BY, reason, message } as const;
    };
    if (!allow.includes(move)) {
      return onRefused(serial, refuse("forbidden", `MQTT may not ${move} this lock. See --mqtt-allow`));
    }
    // How a move ends is told by the lock's own event, as for a move from anywhere else.
    const command = { lock, name: move, once: move === "open", retryComes: () => DOUBLE_TAP };
    const { kind } = this.#repeats.run(command, async (onAccepted) => {
      using scope = new Scope(this.#closing.signal);
      await lock[move]({
        by: BY,
        signal: scope.signal,
        onProgress(progress) {
          if (progress !== "accepted") return;
          // From here on the move is seen through, even by a gateway that is stopping.
          scope[Symbol.dispose]();
          onAccepted();
        },
      });
    });
    if (kind === "ignored") {
      onRefused(serial, refuse("repeat", "Took an MQTT command for a duplicate, and moved nothing"));
    }
  }

  observe(event: LockEvent): void {
    this.#repeats.observe(event);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#closing.abort();
    await this.#repeats.idle();
  }
}
