// A gateway must outlive whatever happens to the machine's Bluetooth.
import { globSync } from "node:fs";
import { sleep } from "../../internal/wait.ts";
import { assert } from "../support/assert.ts";
import { bluezProperty, systemctl, testEach, until } from "./support/site.ts";

const DRIVERS = ["binary", "simpleble"];

testEach(DRIVERS, "a gateway outlives a restart of bluetoothd, rfkill and an unplugged adapter", {}, async (site) => {
  const { lock, adapter } = site;
  const gateway = await site.serve();
  const name = await adapter.name;
  const rfkill = (blocked) =>
    Deno.writeTextFile(globSync(`/sys/class/bluetooth/${name}/rfkill*/soft`)[0], blocked ? "1" : "0");
  const outages = [
    [() => systemctl("stop", "bluetooth"), /bluetoothd, is not running/, () => systemctl("start", "bluetooth")],
    [() => rfkill(true), /adapter is off.*rfkill unblock/, () => rfkill(false)],
    [() => adapter.unplug(), /No Bluetooth adapter/, () => site.plugIn(adapter.address)],
  ];
  const moveBothWays = async () => {
    await until(() => lock.links === 1);
    assert.equal((await gateway.move("unlock")).state, "unlocked", gateway.stderr);
    assert.equal((await gateway.move("lock")).state, "locked", gateway.stderr);
  };

  await moveBothWays();
  assert.equal(await bluezProperty(name, "Pairable"), false);
  for (const [cause, message, cure] of outages) {
    await cause();
    await until(() => lock.links === 0);
    assert.match(JSON.stringify(await gateway.move("unlock")), message);
    await cure();
    await moveBothWays();
  }
  // After a crash the kernel may still have the link, and systemd brings bluetoothd back or we do.
  await systemctl("kill", "--signal=KILL", "bluetooth");
  const { sessions } = lock.counts;
  await systemctl("restart", "bluetooth");
  await until(() => lock.counts.sessions > sessions);
  await moveBothWays();

  assert.equal(lock.moves.length, 10);
  assert.equal(await bluezProperty(name, "Pairable"), false);
  gateway.kill("SIGTERM");
  assert.equal((await gateway.done).code, 0, gateway.stderr);
  await until(() => lock.links === 0, 500);
});

testEach(
  DRIVERS,
  "an absent lock does not hold up its neighbour",
  { locks: [{}, {}] },
  async (site) => {
    const { world: { locks: [present, absent] } } = site;
    // With two adapters nothing is redialled, so each link is made while the search for the other lock goes on.
    (await site.plugIn()).lossDb = 60;
    const gateway = await site.serve();
    await until(() => present.counts.sessions === 1 && absent.counts.sessions === 1);
    await sleep(1000);
    absent.faults.away = true;
    await until(() => absent.links === 0);

    for (const move of ["unlock", "lock", "unlock"]) {
      await sleep(2000);
      present.dropLinks();
      await until(() => present.links === 0);
      const adverts = site.adverts();
      const linked = until(() => present.links === 1).then(() => site.adverts() - adverts);
      const [{ state }, waited] = await Promise.all([gateway.move(move), linked]);
      assert.equal(state, `${move}ed`);
      assert(waited <= 12, `The link took ${waited} adverts.`);
    }
    absent.faults.away = false;
    assert.equal((await gateway.move("unlock", absent)).state, "unlocked");
  },
);
