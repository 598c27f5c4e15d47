import { type Home, openHome } from "../../home/mod.ts";
import { sleep } from "../../internal/wait.ts";
import { type SimLock, type SimLockOptions, type Simulation, startSimulation } from "../../sim/mod.ts";
import { repoPath, run } from "../../tests/system/support/drivers.ts";

/** The command line, from source. */
export const FROM_SOURCE: readonly string[] = [Deno.execPath(), "run", "-A", repoPath("cli/main.ts")];

/** The command line, as `deno task build` makes it. */
export async function buildBinary(folder: string): Promise<readonly string[]> {
  await run(Deno.execPath(), ["run", "-A", repoPath("scripts/build.ts"), "--output", `${folder}/latchkey`]);
  return [`${folder}/latchkey`];
}

export interface Site extends Simulation {
  readonly home: Home;
  readonly folder: string;
}

/** Simulated locks with quick motors, and a home in a temporary folder that is enrolled with them. */
export async function startSite(
  stack: AsyncDisposableStack,
  count = 1,
  options: SimLockOptions = {},
): Promise<Site> {
  const folder = stack.adopt(await Deno.makeTempDir(), (path) => Deno.remove(path, { recursive: true }));
  const locks = Array(count).fill({ moveMs: 1, ...options });
  const simulation = stack.use(await startSimulation({ locks, radio: { advertMs: 100 } }));
  simulation.cloud.rateLimit = { requests: 100_000, windowMs: 3_600_000 };
  const env = { ...simulation.env, LATCHKEY_HOME: `${folder}/home`, LATCHKEY_SIDECAR: `${folder}/none` };
  const home = stack.use(await openHome({ env, radio: simulation.radio }));
  await home.setup();
  return { ...simulation, env, home, folder };
}

const COMMANDS = "00000501";
/** A header, an opcode with its parameter, and a tag. Every read is a byte shorter. */
const UNLOCK_LENGTH = 19;

export interface Tap {
  onLink?(): void;
  onUnlock?(): void;
  /** Holds each answer back until this long after the last frame reached the lock. */
  answerMs?: number;
}

/** Listens in at the lock's end of every link. */
export function tap(lock: SimLock): Tap {
  const tap: Tap = {};
  const attach = lock.attach.bind(lock);
  lock.attach = ({ receive, drop }) => {
    let due: Promise<void> = Promise.resolve();
    const port = attach({ drop, receive: (from, frame) => void due.then(() => receive(from, frame)) });
    tap.onLink?.();
    return port && {
      close: port.close,
      write(to, frame) {
        if (to === COMMANDS && frame.length === UNLOCK_LENGTH) tap.onUnlock?.();
        if (tap.answerMs) due = sleep(tap.answerMs);
        port.write(to, frame);
      },
    };
  };
  return tap;
}

export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = performance.now() + 120_000; !condition(); await sleep(2)) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
  }
}

/** `Deno.bench` has no hook that waits, so the closing is a last benchmark. */
export function closeAfterBenches(stack: AsyncDisposableStack): void {
  Deno.bench("(closing)", { group: "end", n: 1, warmup: 0 }, async () => await stack.disposeAsync());
}
