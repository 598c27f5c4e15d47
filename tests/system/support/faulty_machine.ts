// The command line, under Deno or as the binary, with a disk and a clock that a test can spoil.
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld, MAIN, startChild } from "../../support/world.ts";
import { repoPath, run, tempFolder } from "./drivers.ts";

/** Builds the binary once for a test file. Gives a way to declare a test that runs under Deno and with the binary. */
export function testsUnderBoth() {
  const shared = new AsyncDisposableStack();
  const commands = { Deno: [Deno.execPath(), "run", "-A", MAIN], binary: [] };
  Deno.test.beforeAll(async () => {
    commands.binary.push(`${await tempFolder(shared)}/latchkey`);
    await run(Deno.execPath(), ["task", "build", "--output", commands.binary[0]], { cwd: repoPath("") });
  });
  Deno.test.afterAll(() => shared.disposeAsync());
  return (name, body, options) => {
    for (const [runtime, command] of Object.entries(commands)) {
      Deno.test(`${runtime}: ${name}`, async () => {
        await using stack = new AsyncDisposableStack();
        await body(await createMachine(stack, command, options));
      });
    }
  };
}

/** Its processes share a mount namespace of their own, in which the home is on a 1 MiB tmpfs and /dev/shm is new. */
export async function createMachine(stack, command, { locks } = {}) {
  const world = stack.use(await createWorld({ locks, enrol: false }));
  const disk = `${world.folder}/disk`;
  Deno.mkdirSync(disk);
  const isRoot = Deno.uid() === 0;
  const mounts = `mount -t tmpfs -o size=1m disk "$0" && mount -t tmpfs shm /dev/shm && echo ready && exec cat`;
  const holder = stack.use(
    startChild([isRoot ? "-m" : "-rm", "sh", "-c", mounts, disk], {}, { program: "unshare", stdin: "piped" }),
  );
  await until(() => holder.stdout || holder.stderr);
  assert.equal(holder.stderr, "");
  const enter = ["-t", `${holder.pid}`, "-m", ...isRoot ? [] : ["-U", "--preserve-credentials"]];
  const env = { ...world.env, LATCHKEY_HOME: `${disk}/home`, LATCHKEY_SIDECAR: await world.sidecar(), DISK: disk };

  /** Runs a line of shell, in which "$@" is the command line with `args`. */
  const shell = (line, ...args) =>
    stack.use(startChild([...enter, "sh", "-c", line, "sh", ...command, ...args], env, { program: "nsenter" }));
  const start = (...args) => shell('exec "$@"', ...args);
  async function outputOf(child) {
    const { code, stdout, stderr } = await child.done;
    assert.equal(code, 0, stderr);
    return stdout;
  }
  const sh = (line, ...args) => outputOf(shell(line, ...args));
  const cli = (...args) => outputOf(start(...args));
  const clockFile = `${world.folder}/clock`;

  return {
    world,
    lock: world.lock,
    command,
    env,
    shell,
    start,
    sh,
    cli,
    fill: () => sh('! cat /dev/zero > "$DISK/filler"'),
    free: () => sh('rm "$DISK/filler"'),
    remount: (mode) => sh(`mount -o remount,bind,${mode} "$DISK"`),
    moves: async () =>
      JSON.parse(await cli("log", "--json")).filter(({ kind }) => kind === "move")
        .map(({ what, outcome }) => `${what} ${outcome}`),
    addToken: async (name, ...flags) =>
      JSON.parse(await cli("token", "add", name, "--allow", "read,lock,unlock,open", "--json", ...flags)).token,

    /** Sets the wall clock off, as "+12d", in the processes that are started after the first call. */
    async setClock(offset) {
      Deno.writeTextFileSync(`${clockFile}.new`, offset);
      Deno.renameSync(`${clockFile}.new`, clockFile);
      env.LD_PRELOAD ??= (await run("faketime", ["-m", "-f", "+0", "printenv", "LD_PRELOAD"])).trim();
      Object.assign(env, { FAKETIME_TIMESTAMP_FILE: clockFile, FAKETIME_NO_CACHE: "1", DONT_FAKE_MONOTONIC: "1" });
    },

    /** Starts a gateway, and waits until it knows the lock's state. */
    async serve(token, line = 'exec "$@"') {
      const child = shell(line, "serve", "--port", "0");
      const [url] = await until(() => /http:\S+/.exec(child.stdout));
      async function request(method, path, bearer = token) {
        const headers = { authorization: `Bearer ${bearer}` };
        const response = await fetch(`${url}/api/locks/${world.lock.serial}${path}`, { method, headers });
        return { code: response.status, body: await response.json() };
      }
      const state = async () => (await request("GET", "")).body.state;
      await until(async () => !["unknown", undefined].includes(await state()));
      return { child, request, state, move: async (name) => (await request("POST", `/${name}`)).body.state };
    },
  };
}
