import process from "node:process";

/** Runs the command line on this process's arguments and streams, and then ends the process. */
export async function start(): Promise<never> {
  const argv = process.argv.slice(2);
  // A compiled binary starts itself again to be its own sidecar.
  if (argv[0] === "sidecar") await (await import("../ble/mod.ts")).runSidecar();
  const [{ run }, { Terminal }] = await Promise.all([import("./run.ts"), import("./terminal.ts")]);
  const terminal = new Terminal();
  const code = await run(argv, terminal);
  await terminal.flush();
  process.exit(code);
}
