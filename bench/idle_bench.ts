// `latchkey serve` with a link to one lock and nothing to do, with its real BlueZ sidecar on a private bus.
import { sleep } from "../internal/wait.ts";
import { startBluez } from "../tests/system/support/drivers.ts";
import { report } from "./support/figures.ts";
import { buildBinary, FROM_SOURCE, startSite, until } from "./support/site.ts";
import { childOf, cpuMs, residentMb } from "./support/usage.ts";

/** Lets the compilers and the collector finish with the start. */
const SETTLE_MS = 15_000;
/** Three keep-alives. */
const IDLE_MS = 54_000;

async function measure(program: "binary" | "Deno"): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const { locks: [lock], radio, env, folder } = await startSite(stack);
  const bus = (await startBluez(radio, stack)).env;
  const [command, ...args] = program === "binary" ? await buildBinary(folder) : FROM_SOURCE;
  const { pid } = stack.use(
    new Deno.Command(command!, {
      args: [...args, "serve", "--port", "0"],
      env: { ...env, ...bus, LATCHKEY_SIDECAR: "", LATCHKEY_RADIO: "bluez" },
      stdout: "null",
      stderr: "null",
    }).spawn(),
  );
  await until(() => lock!.counts.sessions > 0);
  await sleep(SETTLE_MS);

  const processes = Object.entries({ gateway: pid, sidecar: childOf(pid) });
  const before = processes.map(([, pid]) => cpuMs(pid));
  await sleep(IDLE_MS);
  const shares = processes.map(([, pid], index) => 100 * (cpuMs(pid) - before[index]!) / IDLE_MS);
  if (lock!.links !== 1 || lock!.counts.sessions !== 1) throw new Error("The gateway did not hold its link.");

  const name = `Idle, ${program}`;
  report({ name: `${name}: CPU of both`, unit: "%", value: shares[0]! + shares[1]!, target: { under: 1 } });
  for (const [index, [role, pid]] of processes.entries()) {
    report({ name: `${name}: CPU of the ${role}`, unit: "%", value: shares[index]! });
    report({ name: `${name}: memory of the ${role}`, unit: "MB", value: residentMb(pid) });
  }
}

// Not a `Deno.bench`, which repeats what it times: this is one long look.
await Promise.all([measure("binary"), measure("Deno")]);
