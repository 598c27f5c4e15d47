// Shows that the gateway's model can fail: each guard is broken once, and must be caught.
import { testMutants } from "./support/mutants.ts";

const core = (name) => `server/core/${name}.ts`;
const [LATE, TWICE, UNDONE] = ["an expired move reached the lock", "one wish pulled twice", "an older wish undid"];
const REPLAY = "a replay was let through";

testMutants("tests/server/model/model_test.ts", [
  [
    "2: a forced unlock needs no `open`",
    core("plan"),
    "(force && facts.autoPull !== false)",
    "false",
    "a pull ran unasked",
  ],
  ["2: a pull needs no `open`", core("plan"), "if (!may(needed))", "if (false)", "a pull ran"],
  ["3: a retry pulls again", core("plan"), "if (!firstRun ||", "if (true ||", TWICE],
  ["3: a key is not heeded", core("idempotency"), "if (outcome) {", "if (false) {", TWICE],
  [
    "3: a crash forgets a key",
    core("idempotency"),
    "this.#records.set(id, { at, fingerprint, outcome: INTERRUPTED });",
    "",
    TWICE,
  ],
  [
    "3: a restart forgets every record",
    core("timed_store"),
    "?? this.#load(this.#shelf.get(key));",
    ";",
    `${TWICE}|${UNDONE}`,
  ],
  [
    "4: a withheld move succeeds",
    core("plan"),
    'if (latchIsHeld || (facts.state === "unlocked" && !facts.jammed))',
    "if (true)",
    "a withheld move got a success",
  ],
  [
    "4: any credential's command is a retry",
    core("retry_tracker"),
    "command, caller.id ?? caller.name]",
    "command]",
    `a wish was not served|${LATE}`,
  ],
  ["5: a hang-up is not heard", core("job"), '      this.#phase = "abandoned";\n      this.callOff();', "", LATE],
  ["5: no wait for hang-ups after a stall", core("stall_detector"), "CATCH_UP_MS = 200", "CATCH_UP_MS = 0", LATE],
  [
    "5: a stall does not count against the deadline",
    core("stall_detector"),
    "const BACKLOG_MS = 500",
    "const BACKLOG_MS = 0",
    `${LATE}|${TWICE}`,
  ],
  ["5: a slow body does not count against the deadline", core("job"), " + arrival.since.elapsedMs", "", LATE],
  ["5: the Bridge's 7 s are not kept", "server/bridge/moves.ts", "ACCEPT_MS = 7_000", "ACCEPT_MS = 10_000", LATE],
  ["5: a revoked token's move waits on", core("job"), "if (isWithdrawn()) this.callOff();", "", LATE],
  ["5: the last wish does not win", core("repeats"), "return opposedAt > askedAt;", "return false;", UNDONE],
  [
    "5: a key's retry is as new",
    core("idempotency"),
    "record?.fingerprint === fingerprint ? this.#firstAskedAt(record) : order.arrival.at",
    "order.arrival.at",
    UNDONE,
  ],
  [
    "5: a stamp is good again",
    "server/bridge/stamps.ts",
    'return first !== undefined && use === "read";',
    "return true;",
    REPLAY,
  ],
  [
    "5: a forgotten stamp is good again",
    "server/bridge/auth.ts",
    'use === "read" || !this.#stamps.mayBeForgotten(stamp)',
    "true",
    REPLAY,
  ],
  [
    "5: a retained command runs",
    "server/mqtt/commands.ts",
    "if (isRetained)",
    "if (false)",
    LATE,
  ],
  ["5: a stop cuts a move short", core("dispatcher"), "DRAIN_MS = 8_000", "DRAIN_MS = 0", "a stop cut a move short"],
  [
    "6: a state is held for too long",
    core("ride_out"),
    "Math.min(RIDE_OUT_MS, MAX_STALE_MS - Math.max(...ages))",
    "600_000",
    "a false state",
  ],
  [
    "8: a scene's stamp serves one lock",
    "server/bridge/stamps.ts",
    "first.lockIds.has(move.lockId)",
    "true",
    "a right token got 401",
  ],
  [
    "8: a wrong clock gets 401",
    "server/bridge/auth.ts",
    "problem(503, message",
    "problem(401, message",
    "a right token got 401",
  ],
  [
    "8: a key waits for the disk",
    core("timed_store"),
    "home.shelf(shelf, { deferred: true })",
    "home.shelf(shelf)",
    "no recovery|disk is full|readonly|locked",
  ],
]);
