// The command line on a real terminal, and on a file system that really is full.
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, MAIN, startChild } from "../support/world.ts";

/** Runs the command line on a pseudo-terminal, by util-linux's `script`. */
function onTerminal(words, env) {
  const command = `'${Deno.execPath()}' run -A '${MAIN}' ${words}`;
  return startChild(["-qefc", command, "/dev/null"], { ...env, SHELL: "/bin/sh", TERM: "xterm" }, {
    program: "script",
    stdin: "piped",
  });
}

Deno.test("a terminal does not echo the personal key, and Ctrl-C at the prompt exits 130", async () => {
  await using world = await createWorld({ enrol: false });
  for (const [typed, code, locks] of [["half a key\x03", 130, 0], [`${world.cloud.personalKey}\r`, 0, 1]]) {
    await using setup = onTerminal("setup", { ...world.env, LATCHKEY_PERSONAL_KEY: "" });
    await until(() => setup.stdout.includes("Paste the key"));
    await setup.type(typed);
    assert.deepEqual([(await setup.done).code, world.home.locks().length], [code, locks], setup.stdout);
    assert(!setup.stdout.includes(typed.slice(0, 8)));
  }
});

Deno.test("a terminal shows a move's progress", async () => {
  await using world = await createWorld();
  await using unlock = onTerminal("unlock", { ...world.env, LATCHKEY_SIDECAR: await world.sidecar() });
  assert.match((await unlock.done).stdout, /finding…[^]*connecting…[^]*unlocking…[^]*Front door: unlocked/);
});

Deno.test("on a full disk the door still opens, setup changes nothing, and the lock's log is not erased", async () => {
  await using world = await createWorld();
  const script = `
    mkdir "$DISK" && mount -t tmpfs -o size=1m none "$DISK" && cp -a "$LATCHKEY_HOME" "$DISK/home" || exit 99
    cat /dev/zero > "$DISK/filler" 2> /dev/null
    export LATCHKEY_HOME="$DISK/home"
    for words in unlock setup "log --read-and-erase" status; do "$DENO" run -A "$MAIN" $words 2>&1; echo "exit $?"; done`;
  const env = {
    ...world.env,
    LATCHKEY_SIDECAR: await world.sidecar(),
    DISK: `${world.folder}/disk`,
    DENO: Deno.execPath(),
    MAIN,
  };
  // The mount exists only inside this private namespace.
  await using shell = startChild(["--map-root-user", "--mount", "sh", "-c", script], env, { program: "unshare" });
  const { code, stdout, stderr } = await shell.done;
  assert.equal(code, 0, stderr);
  const [unlock, setup, log, status] = stdout.split(/(?<=exit \d+)\n/);
  assert.match(unlock, /Front door: unlocked\n(warning.*Free some disk space.\n)exit 0/);
  for (const output of [setup, log]) assert.match(output, /Free some disk space.\nexit 1/);
  assert.match(status, /unlocked, battery 83%\nexit 0/);
  assert(!world.lock.commands.includes("2d"));
});
