// The Debian package under a live systemd, in an emulated machine.
import { runInGuest } from "../kernel/support/guest.ts";
import { assert } from "../support/assert.ts";
import { bundle } from "../system/support/bun.ts";
import { repoPath, run, tempFolder } from "../system/support/drivers.ts";
import { release } from "./support/built.ts";

Deno.test("a running gateway is taken over, restarted by an upgrade, set up by init, and stopped by removal", async () => {
  await using stack = new AsyncDisposableStack();
  const cwd = await tempFolder(stack);
  // Packed again without compression, which is slow to emulate, and once more as a later version.
  await run("dpkg-deb", ["--raw-extract", (await release()).deb(), "tree"], { cwd });
  await run("dpkg-deb", ["--build", "-Znone", "tree", "first.deb"], { cwd });
  await run("sed", ["--in-place", "s/^Version: .*/&+next/", "tree/DEBIAN/control"], { cwd });
  await run("dpkg-deb", ["--build", "-Znone", "tree", "next.deb"], { cwd });
  await Deno.copyFile(repoPath("tests/ship/latchkey-0.1.0.service"), `${cwd}/latchkey-0.1.0.service`);
  await bundle(repoPath("tests/ship/programs/neighbours.js"), `${cwd}/neighbours.js`);

  const { code, output } = await runInGuest(["bash", repoPath("tests/ship/programs/service.sh"), cwd]);
  assert.equal(code, 0, output);
  assert.deepEqual(output.trim().split("\n"), [
    "by hand: active, new process, /usr/local/bin/latchkey, /etc/systemd/system/latchkey.service",
    "taken over: active, new process, /usr/lib/latchkey/latchkey, /lib/systemd/system/latchkey.service",
    "upgraded: active, new process, /usr/lib/latchkey/latchkey, /lib/systemd/system/latchkey.service",
    "tokens: 1, homes: 1",
    "disabled, then upgraded: inactive, disabled",
    "after init: active, enabled",
    "links of the service: 1",
    "Front door: unlocked",
    "files of root's: 0",
    "removed: inactive, homes: 1",
  ]);
});
