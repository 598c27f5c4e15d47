import type { Home } from "../../../../home/mod.ts";
import { codeOf, messageOf } from "../../../../internal/text.ts";
import { sleep } from "../../../../internal/wait.ts";
import type { Log } from "../../../../server/mod.ts";

const RETRY_MS = { first: 5000, longest: 15 * 60_000 };
const HOW_TO_GET_A_KEY = "Make a personal access key at https://portal.tedee.com/personal-access-keys with the " +
  "scopes Device.Read, Mobile.ReadWrite, DeviceCertificate.Operate and DeviceActivity.Read. Paste it into the " +
  "add-on's Configuration tab, save, and let the add-on restart.";

/** Failures that only the owner can mend. The usual messages name commands, and this owner has no shell. */
const FINAL: Readonly<Record<string, string>> = {
  "no-credential": `The add-on has no personal key. ${HOW_TO_GET_A_KEY}`,
  "invalid": `The personal key is not well-formed. ${HOW_TO_GET_A_KEY}`,
  "unauthorized": `Tedee refuses the personal key, which may have expired. ${HOW_TO_GET_A_KEY}`,
  "forbidden": `The personal key lacks a scope, or its account may not use the lock. ${HOW_TO_GET_A_KEY}`,
  "not-set-up": "This Tedee account has no lock. Add yours in the Tedee app, and then restart the add-on.",
};

/** Enrols at each start, which also picks up new locks. It runs beside the gateway, so the cloud delays no move. */
export class Enrolment implements AsyncDisposable {
  /** Why it has not succeeded. */
  trouble: string | undefined = "Latchkey is asking Tedee for your locks. That takes a few seconds.";
  readonly #stop = new AbortController();
  readonly #running: Promise<void>;

  constructor(home: Home, personalKey: string | undefined, log: Log) {
    this.#running = this.#run(home, personalKey, log);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    await this.#running;
  }

  async #run(home: Home, personalKey: string | undefined, log: Log): Promise<void> {
    const { signal } = this.#stop;
    for (let retryMs = RETRY_MS.first; !signal.aborted; retryMs = Math.min(retryMs * 2, RETRY_MS.longest)) {
      try {
        const { locks, skipped } = await home.setup({ personalKey, signal });
        this.trouble = undefined;
        log("info", "Enrolled", { locks: locks.map(({ name }) => name).join(", ") });
        return skipped.forEach(({ name, reason }) => log("warn", "A lock was left out", { name, reason }));
      } catch (error) {
        if (signal.aborted) return;
        const final = FINAL[codeOf(error) ?? ""];
        this.trouble = final ?? `${messageOf(error)} Latchkey keeps trying.`;
        log(final ? "error" : "warn", this.trouble);
        if (final) return;
      }
      await sleep(retryMs, signal).catch(() => {});
    }
  }
}
