import process from "node:process";

const START_MS = 1000;

/** Runs the command line on this process's arguments and streams, and then ends the process. */
export async function start(): Promise<never> {
  const argv = process.argv.slice(2);
  restoreJitAfterStart();
  // A compiled binary starts itself again to be its own sidecar.
  if (argv[0] === "sidecar") await (await import("../ble/mod.ts")).runSidecar();
  const [{ run }, { Terminal }] = await Promise.all([import("./run.ts"), import("./terminal.ts")]);
  const terminal = new Terminal();
  const code = await run(argv, terminal);
  await terminal.flush();
  process.exit(code);
}

/** The binary starts with its JIT compiler held back, which would slow a gateway down. */
function restoreJitAfterStart(): void {
  const { Bun } = globalThis as { Bun?: { unsafe: { setJITPolicy?(scale: number): void } } };
  if (Bun) (setTimeout(() => Bun.unsafe.setJITPolicy?.(1), START_MS) as unknown as { unref(): void }).unref();
}
