import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Home } from "../home/mod.ts";
import { type SimLockOptions, type Simulation, startSimulation } from "../sim/mod.ts";
import type { Context } from "./command.ts";

const LOCKS: readonly SimLockOptions[] = [{ moveMs: 1200, door: 3 }, { moveMs: 1200, state: 2, rssi: -74 }];

/** A home in a temporary folder, enrolled for simulated locks. Disposing of it leaves nothing behind. */
export async function openDemoHome(
  context: Context,
  locks: readonly SimLockOptions[] = LOCKS,
): Promise<{ home: Home; simulation: Simulation } & AsyncDisposable> {
  await using cleanup = new AsyncDisposableStack();
  const path = mkdtempSync(join(tmpdir(), "latchkey-demo-"));
  cleanup.defer(() => rmSync(path, { recursive: true, force: true }));
  const simulation = cleanup.use(await startSimulation({ locks, radio: { roundTripMs: 30, advertMs: 100 } }));
  const home = cleanup.use(await context.home({ path, env: simulation.env, radio: simulation.radio }));
  await home.setup({ signal: context.signal });
  const kept = cleanup.move();
  return { home, simulation, [Symbol.asyncDispose]: () => kept.disposeAsync() };
}
