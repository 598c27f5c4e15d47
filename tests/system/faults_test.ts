// The door keeps working when the disk, the clock, the output or another process goes wrong.
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { repoPath } from "./support/drivers.ts";
import { createMachine, testsUnderBoth } from "./support/faulty_machine.ts";

const DAY_MS = 86_400_000;
const test = testsUnderBoth();
const fetches = ({ cloud }) => cloud.requests.filter(({ path }) => /certificate/i.test(path)).length;
const isStopped = ({ pid }) => /^State:\s+T/m.test(Deno.readTextFileSync(`/proc/${pid}/status`));
const kill = (child) => (child.kill("SIGKILL"), child.done);

/** Runs SQL on the home's file in another process, which then runs the script `after`. */
function runSql(machine, sql, after = "") {
  machine.env.SCRIPT = `import { DatabaseSync } from "node:sqlite";
    const file = new DatabaseSync(Deno.env.get("LATCHKEY_HOME") + "/home.db");
    file.exec(${JSON.stringify(sql)});
    ${after}`;
  return machine.shell(`exec "${Deno.execPath()}" eval --no-config "$SCRIPT"`);
}

test("on a full disk a new certificate is used, and it and the history outlive a crash and are stored", async (machine) => {
  const { world, cli } = machine;
  world.cloud.certificateLifeMs = -DAY_MS;
  await cli("setup");
  const token = await machine.addToken("owner");
  world.cloud.certificateLifeMs = 10 * DAY_MS;
  await machine.fill();
  const gateway = await machine.serve(token);
  assert.equal(await gateway.move("unlock"), "unlocked");
  await until(() => gateway.child.stderr.includes("Free some disk space"));
  await kill(gateway.child);

  world.cloud.faults.down = true;
  await cli("lock");
  assert.match((await machine.start("token", "add", "new").done).stderr, /Free some disk space/);
  await cli("backup", `${world.folder}/saved`);
  await machine.free();
  await cli("locks");
  await machine.sh("rm -r /dev/shm/latchkey-*");
  await cli("unlock");
  assert.deepEqual(await machine.moves(), ["unlock done", "lock done", "unlock done"]);
});

test("a home that is read-only after a crash, with its socket and half a write, has one owner", async (machine) => {
  const { cli, lock } = machine;
  await cli("setup");
  const token = await machine.addToken("owner");
  const crashed = await machine.serve(token);
  await cli("status");
  await kill(crashed.child);
  const halfWrite = "PRAGMA cache_size = 1; BEGIN; DELETE FROM locks; CREATE TABLE t AS SELECT zeroblob(200000)";
  await runSql(machine, halfWrite, 'Deno.kill(Deno.pid, "SIGKILL")').done;
  await machine.sh('cd "$LATCHKEY_HOME" && test -S *.sock && test -s home.db-journal');
  await machine.remount("ro");
  await until(() => lock.links === 0);

  await Promise.all([cli("unlock"), cli("unlock")]);
  const gateway = await machine.serve(token);
  const { sessions } = lock.counts;
  await cli("lock");
  await machine.remount("rw");
  await cli("unlock");
  assert.deepEqual([await gateway.move("lock"), lock.counts.sessions, lock.counts.mostLinks], ["locked", sessions, 1]);
  assert.equal((await machine.moves()).length, 5);
});

test("a home in format 1 opens the door while it is full or read-only, and is migrated later", async (machine) => {
  const { cli } = machine;
  await cli("setup");
  await machine.sh('cd "$LATCHKEY_HOME" && mv home.db ../new.db && rm -f *.lock');
  const columns = "serial, id, name, type, public_key, certificate, fetched_at, expires_at, address";
  const asFormat1 = `${Deno.readTextFileSync(repoPath("tests/vectors/home-v1.sql"))};
    ATTACH '${machine.env.DISK}/new.db' AS new;
    DELETE FROM main.history;
    REPLACE INTO main.locks SELECT ${columns} FROM new.locks;
    REPLACE INTO main.device SELECT one, private_key, mobile_id FROM new.device`;
  assert.equal((await runSql(machine, asFormat1).done).stderr, "");
  // The low byte of SQLite's user_version.
  const format = async () => Number(await machine.sh('od -An -j63 -N1 -tu1 "$LATCHKEY_HOME/home.db"'));
  await machine.remount("ro");
  await cli("unlock");
  await machine.remount("rw");
  await machine.fill();
  await cli("lock");
  assert.equal(await format(), 1);
  await machine.free();
  assert.deepEqual([await machine.moves(), await format()], [["unlock done", "lock done"], 2]);
});

test("a gateway moves while a backup reads, and acts on a home.db that is copied over or restored", async (machine) => {
  const { cli, sh, world } = machine;
  await cli("setup");
  const token = await machine.addToken("owner");
  await sh('cp "$LATCHKEY_HOME/home.db" "$DISK/copy"');
  const later = await machine.addToken("later");
  const gateway = await machine.serve(token);
  machine.env.LATCHKEY_BACKUP_PASSWORD = "a long passphrase";
  await cli("backup", `${world.folder}/saved`);

  const reading = 'console.log("held"); setInterval(() => file, 1000)';
  const reader = runSql(machine, "PRAGMA busy_timeout = 9000; BEGIN; SELECT * FROM locks", reading);
  await until(() => reader.stdout);
  assert.deepEqual([await gateway.move("unlock"), await gateway.move("lock")], ["unlocked", "locked"]);
  await kill(reader);
  assert.deepEqual(await machine.moves(), ["unlock done", "lock done"]);

  const codeForLater = async () => (await gateway.request("GET", "", later)).code;
  for (const put of ["cp", "mv"]) {
    await sh(`${put} "$DISK/copy" "$LATCHKEY_HOME/home.db"`);
    assert.equal(await codeForLater(), 401);
    assert.match(await cli("restore", `${world.folder}/saved`, "--yes"), /work again.*\n {2}token "later"/);
    assert.equal(await codeForLater(), 200);
  }
});

test("output that cannot be written stops no move and no gateway, and fails the other commands", async (machine) => {
  const { shell, lock } = machine;
  await machine.sh('"$@" 2>/dev/full', "setup", "--verbose");
  await machine.sh('"$@" >/dev/full 2>&1', "open", "--verbose");
  assert.deepEqual(lock.moves, ["unlock", "pull"]);
  for (const command of ["--version", "locks", "watch"]) {
    const { code, stderr } = await shell('"$@" >/dev/full', command).done;
    assert.deepEqual([code, /^latchkey: The output could not be written.*\n$/.test(stderr)], [1, true], stderr);
  }
  assert.equal((await shell('"$@" 2>/dev/full', "unlock", "no such lock").done).code, 2);

  const token = await machine.addToken("owner");
  // The second is a pipe that is full, and that nobody reads.
  const stalled = 'mkfifo "$DISK/pipe"; exec 2<>"$DISK/pipe"; head -c 65536 /dev/zero >&2; exec "$@"';
  for (const line of ['exec "$@" 2>/dev/full', stalled]) {
    const gateway = await machine.serve(token, line);
    assert.deepEqual([await gateway.move("lock"), await gateway.move("unlock")], ["locked", "unlocked"]);
    await kill(gateway.child);
  }
});

test("under a clock that is wrong or steps, the door opens and one certificate is fetched", async (machine) => {
  const { world, cli } = machine;
  await cli("setup");
  const token = await machine.addToken("owner");
  await machine.setClock("+12d");
  const before = fetches(world);
  const gateway = await machine.serve(token);
  await until(() => fetches(world) > before);
  assert.equal(await gateway.move("unlock"), "unlocked");
  await machine.setClock("-400d");
  await cli("lock");
  assert.equal(await gateway.move("unlock"), "unlocked");
  const entries = JSON.parse(await cli("log", "--json")).filter(({ kind }) => kind === "move");
  assert.deepEqual(entries.map(({ what }) => what), ["unlock", "lock", "unlock"]);
  assert.ok(entries.every(({ at }) => Math.abs(Date.parse(at) - Date.now()) < 600_000));
  assert.equal(fetches(world) - before, 1);
});

test("`watch` outlives SIGHUP under nohup, lets go on Ctrl-Z, and ends on SIGHUP otherwise", async (machine) => {
  const { lock } = machine;
  await machine.cli("setup");
  const token = await machine.addToken("owner");
  const watch = machine.shell('exec nohup "$@"', "watch");
  await until(() => watch.stdout.includes("battery"));
  const gateway = await machine.serve(token);
  watch.kill("SIGHUP");
  lock.turnByHand(2);
  await until(() => watch.stdout.includes("unlocked by hand"));

  watch.kill("SIGTSTP");
  await until(() => isStopped(watch));
  assert.equal(await gateway.move("lock"), "locked");
  watch.stdout = "";
  watch.kill("SIGCONT");
  await until(() => / locked/.test(watch.stdout));

  const plain = machine.shell('exec env --default-signal=HUP "$@"', "watch");
  await until(() => plain.stdout.includes("locked"));
  plain.kill("SIGHUP");
  assert.equal((await plain.done).code, 0);
});

test(
  "a gateway shows no state from a frozen owner, and a pull that kills its process is on record",
  async (machine) => {
    const { lock } = machine;
    await machine.cli("setup");
    const token = await machine.addToken("owner");
    const watch = machine.start("watch");
    await until(() => watch.stdout.includes("battery"));
    const gateway = await machine.serve(token);
    watch.kill("SIGSTOP");
    await until(async () => await gateway.state() === "unknown", { timeoutMs: 28_000 });
    await kill(watch);

    await machine.fill();
    const opening = gateway.move("open").catch(() => {});
    await until(() => lock.moves.length > 0);
    await Promise.all([kill(gateway.child), opening]);
    assert.deepEqual(await machine.moves(), ["open outcome-unknown"]);
  },
  { locks: [{ moveMs: 60_000 }] },
);

Deno.test("the home names a full and a read-only disk, and says when a record is only in memory", async () => {
  await using stack = new AsyncDisposableStack();
  const machine = await createMachine(stack, [Deno.execPath(), "eval", "--config", repoPath("deno.json")]);
  const script = `
    import { execSync } from "node:child_process";
    import { openHome } from "${import.meta.resolve("../../home/mod.ts")}";
    await (await openHome()).close();
    for (
      const fault of [
        'cat /dev/zero > "$DISK/filler" || true',
        'rm "$DISK/filler"; mount -o remount,bind,ro "$DISK"',
        "mount -o remount,bind,ro /dev/shm; mount --rbind /tmp /tmp; mount -o remount,bind,ro /tmp",
        'mount -o remount,bind,rw "$DISK"',
      ]
    ) {
      execSync(fault, { stdio: "ignore" });
      await using home = await openHome();
      const shelf = home.shelf("records", { deferred: true });
      shelf.set("fault", fault);
      home.history.list("any");
      const codes = (await home.problems()).map(({ code }) => code);
      console.log(shelf.get("fault") === fault, shelf.memoryOnly, ...codes);
    }`;
  const lines = await machine.sh('unset RUNTIME_DIRECTORY XDG_RUNTIME_DIR TMPDIR; exec "$@"', script);
  assert.equal(lines, "true false disk-full\ntrue false disk-read-only\ntrue true disk-read-only\ntrue false\n");
});
