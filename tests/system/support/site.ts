// A simulated lock behind the stand-in BlueZ, for a Latchkey that was installed in some way.
import { cp } from "node:fs/promises";
import { dirname } from "node:path";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld, startChild } from "../../support/world.ts";
import { repoPath, run, startBluez, tempFolder } from "./drivers.ts";

/** What a clone would hold, were the working folder committed. */
export async function freshClone(stack) {
  const folder = await tempFolder(stack);
  const list = async (...flags) => (await run("git", ["ls-files", "-z", ...flags], { cwd: repoPath("") })).split("\0");
  const deleted = await list("--deleted");
  for (const path of await list("--cached", "--others", "--exclude-standard")) {
    if (!deleted.includes(path)) await cp(repoPath(path), `${folder}/${path}`);
  }
  return folder;
}

/** A PATH with nothing on it but this Deno. */
export async function pathWithDeno(stack) {
  const link = `${await tempFolder(stack)}/deno`;
  await Deno.symlink(Deno.execPath(), link);
  return dirname(link);
}

/** `command` is the program and its first arguments. Nothing is enrolled yet. */
export async function createSite(stack, command, { env: extra = {}, ...options } = {}) {
  const world = stack.use(await createWorld({ enrol: false }));
  const { env: bus } = await startBluez(world.radio, stack);
  const env = { ...world.env, ...bus, LATCHKEY_SIDECAR: "", TMPDIR: world.folder, ...extra };

  function start(...args) {
    const [program, ...rest] = [...command, ...args];
    return stack.use(startChild(rest, env, { program, cwd: world.folder, ...options }));
  }

  async function succeed(...args) {
    const { code, stdout, stderr } = await start(...args).done;
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" }, `${args.join(" ")}: ${stdout}${stderr}`);
    return stdout;
  }

  /** Starts a gateway, and waits until it holds the link. */
  async function serve(args, token) {
    const gateway = start(...args);
    let ended = false;
    gateway.done.then(() => ended = true);
    await until(() => ended || gateway.stderr.includes('"Connected"'));
    assert.ok(!ended, gateway.stderr);
    const [url] = /http:\S+/.exec(gateway.stdout);
    return {
      page: async () => await (await fetch(url)).text(),
      async move(name) {
        const init = { method: "POST", headers: { authorization: `Bearer ${token}` } };
        return (await (await fetch(`${url}/api/locks/${world.lock.serial}/${name}`, init)).json()).state;
      },
      /** SIGTERM must end it cleanly, with a log that is all JSON and has no warning. */
      async stop() {
        gateway.kill("SIGTERM");
        const { code, stderr } = await gateway.done;
        assert.equal(code, 0, stderr);
        assert.deepEqual(stderr.split("\n").filter((line) => line && !line.includes('"level":"info"')), []);
        await until(() => world.lock.links === 0, { timeoutMs: 15_000 });
      },
    };
  }

  return { world, lock: world.lock, env, start, succeed, serve };
}

/** The page, a move over HTTP, and a move by the command line that shares the gateway's session. */
export async function checkGateway({ lock, succeed, serve }, args = ["serve", "--port", "0"]) {
  const { token } = JSON.parse(await succeed("token", "add", "test", "--allow", "read,lock,unlock", "--json"));
  lock.turnByHand(6);
  const [sessions, moves] = [lock.counts.sessions, lock.moves.length];
  const gateway = await serve(args, token);
  assert.match(await gateway.page(), /<style>[^]{1000,}<\/style><script type="module">[^]{1000,}<\/script>/);
  assert.equal(await gateway.move("unlock"), "unlocked");
  assert.equal(await succeed("lock"), "Front door: locked\n");
  assert.deepEqual([lock.moves.slice(moves), lock.counts.sessions - sessions], [["unlock", "lock"], 1]);
  await gateway.stop();
}
