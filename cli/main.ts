/**
 * The `latchkey` command line. Run this module; it exports nothing.
 *
 * @module
 */
import process from "node:process";

if (import.meta.main) {
  const argv = process.argv.slice(2);
  // A compiled binary starts itself again to be its own sidecar.
  if (argv[0] === "sidecar") await (await import("../ble/mod.ts")).runSidecar();
  const [{ run }, { Terminal }] = await Promise.all([import("./run.ts"), import("./terminal.ts")]);
  const terminal = new Terminal();
  const code = await run(argv, terminal);
  await terminal.flush();
  process.exit(code);
}
