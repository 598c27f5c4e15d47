// Shows that the model test can fail: each door rule is broken once, in a copy of the source, and must be caught.
import { cp } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { assert } from "../support/assert.ts";
import { startChild } from "../support/world.ts";

const ROOT = fileURLToPath(new URL("../../", import.meta.url));
const NEEDED = ["deno.json", "deno.lock", "internal", "ptls", "ble", "lock", "sim", "tests/lock", "tests/support"];

/** What is broken, where, from what to what, and the referee's word for it. */
const MUTANTS = [
  [
    "1: the lock's signature is not checked",
    "ptls/schedule.ts",
    "if (!await this.provider.verify(publicKey, signature, signed))",
    "if (false)",
    "an impostor was shown the certificate",
  ],
  ["2: unlock follows auto-pull", "lock/move.ts", "const NEVER_PULL = 3", "const NEVER_PULL = 0", "a pull ran unasked"],
  [
    "3: a pull is sent again after a lost link",
    "lock/move.ts",
    "if (this.#flight) Object.assign(this.#flight, { interrupted: true, sentAfter: -1, takenAfter: -1 });",
    "this.#flight = undefined;",
    "a pull ran twice",
  ],
  [
    "4: a move under way counts as done",
    "lock/verdict.ts",
    'isPulling(report)) return "wait"',
    'isPulling(report)) return "done"',
    "a false success",
  ],
  [
    "5: the deadline is not kept",
    "internal/deadline.ts",
    "const ms = timeoutMs ?? DEFAULT_TIMEOUT_MS",
    "const ms = DEFAULT_TIMEOUT_MS",
    "an expired move reached the lock",
  ],
  [
    "6: cleartext is believed",
    "lock/conversation.ts",
    "if (this.ended.aborted) return;",
    "if (frameType(frame) === 0) return this.#read({ counter: this.#newest + 0.5, plaintext: frame.subarray(1) });",
    /a false (state|success)|a pull ran/,
  ],
  [
    "7: calls do not take turns",
    "lock/turns.ts",
    "() => this.#line[0] === turn",
    "() => true",
    "a move came out of turn",
  ],
  [
    "8: a handshake waits for the cloud",
    "lock/handshake.ts",
    "const identity = await this.options.credentials.identity();",
    "await this.options.credentials.renew(signal); const identity = await this.options.credentials.identity();",
    "no recovery",
  ],
  [
    "of the counters: one is used again",
    "ptls/records.ts",
    "this.#out.iv(this.#nextOut++)",
    "this.#out.iv(this.#nextOut++ % 4)",
    "a key and counter were used twice",
  ],
];

for (const [name, file, from, to, verdict] of MUTANTS) {
  Deno.test(`the model catches a break of rule ${name}`, async () => {
    await using cleanup = new AsyncDisposableStack();
    const copy = await Deno.makeTempDir({ prefix: "mutant-" });
    cleanup.defer(() => Deno.remove(copy, { recursive: true }));
    for (const path of NEEDED) await cp(ROOT + path, `${copy}/${path}`, { recursive: true });
    const source = await Deno.readTextFile(`${copy}/${file}`);
    assert.equal(source.split(from).length, 2, `${file} no longer has exactly one ${from}`);
    await Deno.writeTextFile(`${copy}/${file}`, source.replace(from, to));

    const args = ["test", "-A", "--no-check", "--fail-fast", "tests/lock/model/model_test.ts"];
    await using child = startChild(args, {}, { cwd: copy });
    const { code, stdout } = await child.done;
    assert.notEqual(code, 0);
    assert.match(/Seed \d+, step \d+: (.*)/.exec(stdout)?.[1] ?? stdout, new RegExp(verdict));
  });
}
