// Builds the binary, and runs the tests of this folder inside guests with a real kernel, bluetoothd and systemd.
// Usage: deno task test:kernel [ARGUMENTS OF deno test], which then run in one guest.
import { repoPath, run } from "../system/support/drivers.ts";
import { runInGuest } from "./support/guest.ts";
import { fetchKernel } from "./support/kernel.ts";

const GUESTS = Math.min(2, navigator.hardwareConcurrency);

Deno.chdir(repoPath(""));
const files = [...Deno.readDirSync("tests/kernel")].map(({ name }) => `tests/kernel/${name}`)
  .filter((path) => path.endsWith("_test.ts")).sort();
const shares = Deno.args.length > 0
  ? [Deno.args]
  : Array.from({ length: GUESTS }, (_, guest) => files.filter((_, index) => index % GUESTS === guest));

const folder = await Deno.makeTempDir({ prefix: "latchkey-kernel-" });
try {
  const env = { LATCHKEY_BINARY: `${folder}/latchkey`, DENO_NO_UPDATE_CHECK: "1" };
  await Promise.all([
    fetchKernel(),
    run(Deno.execPath(), ["task", "build", "--output", env.LATCHKEY_BINARY]),
    // The guests have no network, and would transpile slowly.
    run(Deno.execPath(), ["cache", "cli/main.ts", "ble/sidecar/main.ts", ...files]),
  ]);
  // The first guest's output shows as it comes, and each later one's after it.
  const write = (text: string) => Deno.stdout.writeSync(new TextEncoder().encode(text));
  const results = await Promise.allSettled(
    shares.map((args, guest) =>
      runInGuest([Deno.execPath(), "test", "-A", "--no-check", ...args], {
        env,
        onOutput: guest === 0 ? write : undefined,
      })
    ),
  );
  for (const [guest, result] of results.entries()) {
    if (result.status === "rejected") console.error(result.reason);
    else if (guest > 0) console.log(result.value.output);
    if (result.value?.code !== 0) Deno.exitCode = 1;
  }
} finally {
  await Deno.remove(folder, { recursive: true });
}
