// Commands, from the first link to `forget`.
import { run } from "../system/support/drivers.ts";
import { assert } from "../support/assert.ts";
import { startChild } from "../support/world.ts";
import { namesake } from "./support/peripherals.ts";
import { bluezProperty, testEach, until, upToCommand } from "./support/site.ts";

const DRIVERS = ["binary", "simpleble"];

testEach([...DRIVERS, "bluez"], "a first and a later link, then scan and forget", {}, async (site) => {
  const { lock, adapter, succeed } = site;
  const device = await site.devicePath();
  assert.equal(await succeed("unlock"), "Front door: unlocked\n");
  assert.equal(await succeed("lock"), "Front door: locked\n");
  assert.deepEqual(adapter.history.map((link) => upToCommand(link).length), [22, 15]);
  assert.deepEqual(lock.moves, ["unlock", "lock"]);
  // Nothing was left for the next command to wait out.
  await until(() => lock.links === 0, 500);
  assert.deepEqual([await bluezProperty(device, "Trusted"), await bluezProperty(device, "Blocked")], [true, false]);

  const [{ serial, enrolledAs, adapters }] = JSON.parse(await succeed("scan", "--json", "--seconds", "4"));
  assert.deepEqual([serial, enrolledAs], [lock.serial, "Front door"]);
  assert.deepEqual(adapters, [{ name: await adapter.name, rssi: lock.rssi }]);

  const stored = `/var/lib/bluetooth/${adapter.address}`;
  const mentions = () => run("sh", ["-c", `grep -rls 4899-489f ${stored} || true`]);
  assert.notEqual(await mentions(), "");
  await succeed("forget", "--local");
  assert.deepEqual([await bluezProperty(device, "Address"), await mentions()], [undefined, ""]);
});

testEach(DRIVERS, "a weak signal, with lost packets and missed connects", { locks: [{ rssi: -93 }] }, async (site) => {
  const { lock, adapter, succeed } = site;
  let packets = 0;
  adapter.losesPacket = () => ++packets % 3 === 0;
  for (const move of ["open", "lock"]) {
    adapter.missedConnects = 2;
    await succeed(move);
  }
  assert.deepEqual([lock.moves, adapter.history.length], [["unlock", "pull", "lock"], 6]);
});

testEach(["binary"], "a command that gives up on a kept lock leaves no connect behind", {}, async (site) => {
  const { lock, adapter, start, succeed } = site;
  await succeed("unlock");
  lock.faults.away = true;
  // The first ends before its sidecar has taken the connect over.
  for (const timeout of ["0.05", "1"]) assert.notEqual((await start("lock", "--timeout", timeout).done).code, 0);
  lock.faults.away = false;
  const adverts = site.adverts();
  await until(() => site.adverts() > adverts + 8);
  assert.deepEqual([adapter.history.length, lock.moves], [1, ["unlock"]]);
});

testEach(DRIVERS, "an owner that is killed, alone or with its sidecar, costs the next nothing", {}, async (site) => {
  const { lock, start, succeed } = site;
  const own = async () => {
    const [sessions, owner] = [lock.counts.sessions, start("watch")];
    await until(() => lock.counts.sessions > sessions && owner.stdout.includes("locked"));
    return owner;
  };
  (await own()).kill("SIGKILL");
  // Well before the lock would drop an idle link by itself.
  await until(() => lock.links === 0, 5000);

  const owner = await own();
  const sidecar = Number(await run("sh", ["-c", `cat /proc/${owner.pid}/task/*/children`]));
  owner.kill("SIGSTOP");
  for (const pid of [sidecar, owner.pid]) Deno.kill(pid, "SIGKILL");
  await succeed("unlock");
  assert.deepEqual([lock.moves, lock.counts.links], [["unlock"], 2]);
});

// Beside a scan with our own filter, BlueZ sees no reason to restart, and the controller does not repeat itself. The link
// then has to wait until BlueZ restarts the scan by itself, which it does every 10 s.
const SCANNERS = [
  { commands: "scan on\n", timeout: "8" },
  { commands: "menu scan\ntransport le\nrssi -127\nduplicate-data on\nback\nscan on\n", timeout: "20" },
];

testEach(DRIVERS, "another program's scan does not hide the lock", { locks: [{}, {}] }, async (site) => {
  const { world, succeed } = site;
  for (const [index, { commands, timeout }] of SCANNERS.entries()) {
    await using scanner = startChild([], {}, { program: "bluetoothctl", stdin: "piped" });
    await until(() => scanner.stdout.includes("Agent registered"));
    await scanner.type(commands);
    const device = await site.devicePath(index);
    await until(() => bluezProperty(device, "RSSI"));
    const heard = JSON.parse(await succeed("scan", "--json", "--seconds", "2")).map(({ address }) => address);
    assert(heard.includes(site.peripherals[index].address), `Heard only ${heard}.`);
    await succeed("unlock", world.locks[index].serial, "--timeout", timeout);
    assert.deepEqual(world.locks[index].moves, ["unlock"]);
    // The other scan goes on. The kernel only pauses it to connect.
    await until(async () => bluezProperty(await site.adapter.name, "Discovering"));
  }
});

testEach(DRIVERS, "another maker's device with the lock's name is passed over", {}, async (site) => {
  const { lock, adapter, peripherals, start } = site;
  const stranger = namesake(peripherals[0].name);
  peripherals.push(stranger);
  lock.faults.away = true;
  const unlock = start("unlock");
  await until(() => adapter.history.length > 0);
  lock.faults.away = false;
  const { code, stderr } = await unlock.done;
  assert.equal(code, 0, stderr);
  assert.deepEqual(adapter.history.map(({ peripheral }) => peripheral), [stranger, peripherals[0]]);
  assert.notEqual(await bluezProperty(await site.devicePath(1), "Trusted"), true);
});

testEach(["binary"], "a kept lock is reached after new firmware, and at a new address", {}, async (site) => {
  const { lock, peripherals: [{ services }], succeed } = site;
  await succeed("unlock");
  // Every handle in the lock's service moves, and BlueZ cannot tell from the list of services.
  const [service] = Object.keys(services);
  services[service] = Object.fromEntries(Object.entries(services[service]).reverse());
  await succeed("lock");

  const before = await site.devicePath();
  lock.restart();
  await succeed("unlock");
  assert.deepEqual(lock.moves, ["unlock", "lock", "unlock"]);
  assert.equal(await bluezProperty(before, "Address"), undefined);
});

testEach(DRIVERS, "the adapter that hears the lock is used, unless another is named", {}, async (site) => {
  const { lock, env, adapter: builtIn, start, succeed } = site;
  const dongle = await site.plugIn();
  const links = () => [builtIn.history.length, dongle.history.length];
  builtIn.lossDb = 60;
  await succeed("unlock");
  assert.deepEqual(links(), [0, 1]);
  [builtIn.lossDb, dongle.lossDb] = [0, 30];
  await succeed("lock");
  assert.deepEqual(links(), [1, 1]);
  env.LATCHKEY_ADAPTER = dongle.address.toLowerCase();
  await succeed("unlock");
  assert.deepEqual([links(), lock.moves], [[1, 2], ["unlock", "lock", "unlock"]]);
  if (site.program !== "binary") return;

  const names = [await builtIn.name, await dongle.name];
  env.LATCHKEY_ADAPTER = "hci9";
  assert.match(
    (await start("lock").done).stderr,
    RegExp(`"hci9".* only ${names[0]} \\(${builtIn.address}\\), ${names[1]}`),
  );
  delete env.LATCHKEY_ADAPTER;
  assert.match(
    await succeed("scan", "--seconds", "2"),
    RegExp(`Front door +${names[0]} \\(-60\\), ${names[1]} \\(-90\\)`),
  );
  const report = await succeed("doctor");
  assert.match(report, RegExp(`adapter ${names[0]} +${builtIn.address}.*Front door at -60 dBm`));
  assert.match(report, RegExp(`adapter ${names[1]} +${dongle.address}.*Front door at -90 dBm`));
});
