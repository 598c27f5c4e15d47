import { RadioError } from "../../ble/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

Deno.test("each move says how it ended, on stdout alone", async () => {
  await using world = await createWorld();
  const said = [];
  for (const move of ["unlock", "pull", "lock", "open"]) {
    const { code, stdout, stderr } = await world.cli([move, "FRONT DOOR"]);
    assert.deepEqual([code, stderr], [0, ""]);
    said.push(stdout.replace("Front door: ", "").trim());
  }
  assert.deepEqual(said, ["unlocked", "latch pulled, now unlocked", "locked", "latch pulled, now unlocked"]);
  assert.deepEqual(world.lock.moves, ["unlock", "pull", "lock", "unlock", "pull"]);
});

Deno.test("status and moves print the documented JSON", async () => {
  await using world = await createWorld();
  const { rssi, updatedAt, ...status } = JSON.parse((await world.cli(["status", "--json"])).stdout);
  assert.deepEqual(status, {
    serial: "24310217-004711",
    name: "Front door",
    connected: true,
    state: "locked",
    jammed: false,
    door: null,
    battery: { level: 83, charging: false },
  });
  assert.deepEqual([rssi, new Date(updatedAt).toISOString()], [-60, updatedAt]);
  assert.equal(JSON.parse((await world.cli(["--json", "unlock", "--force"])).stdout).state, "unlocked");
  assert(world.lock.commands.includes("5102"));
});

Deno.test("a terminal sees finding, connecting and unlocking, and the line is then erased", async () => {
  await using world = await createWorld();
  const { stderr } = await world.cli(["unlock"], { answers: [] });
  assert.deepEqual([...new Set(stderr.match(/\w+(?=…)/g))].filter((word) => word !== "command"), [
    "finding",
    "connecting",
    "unlocking",
  ]);
  assert(stderr.endsWith("\r\x1b[K"));
});

Deno.test("each kind of failure has its exit code, and nothing on stdout", async () => {
  await using world = await createWorld();
  const outcome = async (faults, ...args) => {
    world.lock.faults = faults;
    const { code, stdout, stderr } = await world.cli([...args, "--json"]);
    assert.equal(stdout, "");
    return [code, JSON.parse(stderr).error.code];
  };
  assert.deepEqual(await outcome({}, "unlock", "Garage"), [2, "no-such-lock"]);
  assert.deepEqual(await outcome({ away: true }, "unlock", "--timeout", "0.5"), [5, "unreachable"]);
  assert.deepEqual(await outcome({ noPermission: true }, "unlock"), [6, "no-permission"]);
  assert.deepEqual(await outcome({ jam: true }, "open"), [7, "jammed"]);
  assert.deepEqual(await outcome({ startMs: 60_000 }, "lock", "--timeout=2"), [8, "outcome-unknown"]);
  world.radio.failure = new RadioError("adapter-off", "It is off.");
  assert.deepEqual(await outcome({}, "status"), [4, "radio"]);
  await world.home.forget();
  assert.deepEqual(await outcome({}, "status"), [3, "not-set-up"]);
});

Deno.test("a lock's name cannot steer the terminal", async () => {
  await using world = await createWorld({ locks: [{ name: "\x1b[2Jdoor\nlocked" }] });
  for (const args of [["locks"], ["status"], ["unlock"], ["status", "other"], ["scan", "--seconds", "0.2"]]) {
    const { stdout, stderr } = await world.cli(args);
    assert((stdout + stderr).includes("\ufffd[2Jdoor\ufffdlocked"), args[0]);
  }
});

Deno.test("scan lists the locks in range, strongest first, and which are enrolled", async () => {
  await using world = await createWorld({ locks: [{ rssi: -80 }, { rssi: -50 }] });
  const found = JSON.parse((await world.cli(["scan", "--seconds", "0.5", "--json"])).stdout);
  assert.deepEqual(found.map(({ serial, enrolledAs }) => [serial, enrolledAs]), [["24310217-004712", "Back door"], [
    "24310217-004711",
    "Front door",
  ]]);
  assert.equal(world.lock.counts.links, 0);
});

Deno.test("watch prints events with their cause until it is stopped, while other commands work", async () => {
  await using world = await createWorld({ locks: [{ door: 3 }] });
  const watch = await world.spawn(["watch"]);
  await until(() => watch.stdout.includes("door closed"));
  world.lock.emit(Uint8Array.fromHex("ba03000a0000000002"));
  assert.equal((await world.cli(["unlock"])).code, 0);
  await until(() => watch.stdout.includes("unlock from command line: done"));
  watch.kill("SIGINT");
  const { code, stdout } = await watch.done;
  assert.match(stdout, /partly open by PIN \(PIN 0\)\n.*door open\n.*unlocking remotely \(user 8925\)/);
  assert.deepEqual([code, world.lock.links, world.lock.counts.sessions], [0, 0, 1]);
});

Deno.test("Ctrl-C before a move is sent exits 130, and the move never runs", async () => {
  await using world = await createWorld({ locks: [{ faults: { connectMs: 60_000 } }] });
  const child = await world.spawn(["unlock", "--verbose"]);
  await until(() => child.stderr.includes("trying"));
  child.kill("SIGINT");
  assert.deepEqual([(await child.done).code, world.lock.moves], [130, []]);
});

Deno.test("a sidecar that is killed in the middle of a pull is started again, and the pull is not", async () => {
  await using world = await createWorld({ locks: [{ pullMs: 60_000 }] });
  const child = await world.spawn(["open", "--verbose"]);
  await until(() => child.stderr.includes(" ba07"));
  Deno.kill((await world.sidecarPids())[0], "SIGKILL");
  await until(() => world.lock.counts.sessions === 2);
  world.lock.turnByHand(2);
  assert.deepEqual([(await child.done).code, world.lock.pulls], [0, 1]);
});

Deno.test("log leaves the lock alone unless told to erase it, and then keeps what it took", async () => {
  await using world = await createWorld();
  await world.cli(["unlock"]);
  const kinds = async (...flags) =>
    JSON.parse((await world.cli(["log", "--json", ...flags])).stdout).map(({ kind, what }) => `${kind} ${what}`);
  assert.deepEqual([await kinds(), world.lock.commands.includes("2d")], [["move unlock"], false]);
  assert.deepEqual(await kinds("--read-and-erase"), ["lock-log unlocked remotely", "move unlock"]);
  assert.deepEqual(await kinds(), ["lock-log unlocked remotely", "move unlock"]);
});

Deno.test("settings shows them with the firmware version", async () => {
  await using world = await createWorld({ locks: [{ settings: { autoLock: true } }] });
  assert.match((await world.cli(["settings"])).stdout, /Firmware +2\.4\.23523\nAuto-lock +on, after 60 s/);
});

Deno.test("calibrate guides bolt and spring, needs a terminal, and cancels on Ctrl-C", async () => {
  await using world = await createWorld({ locks: [{ state: 0 }] });
  const turn = (state) => () => (world.lock.turnByHand(state), "");
  assert.equal((await world.cli(["calibrate"])).code, 2);
  const interrupt = new AbortController();
  const answers = ["", () => (interrupt.abort(), new Promise(() => {}))];
  assert.equal((await world.cli(["calibrate"], { answers, signal: interrupt.signal })).code, 130);
  assert(world.lock.commands.includes("56"));
  await until(() => world.lock.state === 0);
  assert.equal((await world.cli(["calibrate"], { answers: ["", turn(6), turn(2)] })).code, 0);
  assert.equal((await world.cli(["calibrate", "--spring"], { answers: ["", ""] })).code, 0);
  assert.deepEqual([world.lock.state, world.lock.pulls], [2, 1]);
});

Deno.test("--verbose traces frames and requests, and no secret", async () => {
  await using world = await createWorld({ enrol: false });
  const trace = (await world.cli(["setup", "-v"])).stderr + (await (await world.spawn(["open", "-v"])).done).stderr;
  assert.match(trace, /GET .*getformobile 200[^]*handshake frame 3, 153 bytes[^]*-> 5103/);
  assert(!trace.includes(world.cloud.personalKey));
  // Keys, certificates and signatures would show as long runs of hex or base64.
  assert.doesNotMatch(trace.replaceAll(world.folder, ""), /[0-9a-f]{32}|[\w+=]{40}/i);
});
