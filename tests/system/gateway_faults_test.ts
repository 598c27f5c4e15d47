// A running `serve` keeps every way in working, and says what is wrong, when its disk, clock or terminal fails.
import { sign } from "../server/rig.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { bundleCli, cliRuntimes } from "./support/bun.ts";
import { tempFolder } from "./support/drivers.ts";
import { testsUnderBoth } from "./support/faulty_machine.ts";
import { startMosquitto } from "./support/mosquitto.ts";
import { checkNotifications } from "./support/notify.ts";

const test = testsUnderBoth();
const kill = ({ child }) => (child.kill("SIGKILL"), child.done);

/** Starts a gateway, with each way in as a function that gives the answer's status. */
async function serve(machine, token, line) {
  const gateway = await machine.serve(token, line);
  const [url] = /http:\S+/.exec(gateway.child.stdout);
  const authorization = `Bearer ${token}`;
  async function send(method, path, headers) {
    const response = await fetch(url + path, { method, headers });
    await response.body?.cancel();
    return response.status;
  }
  return {
    ...gateway,
    keyed: (move, key) =>
      send("POST", `/api/locks/${machine.lock.serial}/${move}`, { authorization, "idempotency-key": key }),
    bridge: (command, stamp) => send("POST", `/v1.0/lock/${machine.lock.id}/${command}`, { api_token: stamp }),
    reaches: (state) => until(async () => await gateway.state() === state),
    has: (code) =>
      until(async () => {
        const { problems } = await (await fetch(`${url}/api/health`, { headers: { authorization } })).json();
        return problems.some((problem) => problem.code === code);
      }),
  };
}

async function listedByDoctor(machine) {
  const { checks } = JSON.parse((await machine.start("doctor", "--json").done).stdout);
  return checks.map(({ check }) => check).filter((check) => check.startsWith("gateway"));
}

test("on a full disk every way in moves the door, the problem shows, and a crash lets no replay through", async (machine) => {
  const { lock } = machine;
  await using broker = await startMosquitto();
  const seen = await broker.watch();
  const topic = (leaf) => `latchkey/${lock.serial}/${leaf}`;
  await machine.cli("setup");
  const [token, hub] = [await machine.addToken("owner"), await machine.addToken("hub", "--bridge")];
  await machine.fill();
  let gateway = await serve(machine, token, `exec "$@" --mqtt ${broker.url} --mqtt-name hall`);

  const stamp = sign(hub, Date.now());
  assert.equal(await gateway.bridge("unlock?mode=3", stamp), 204);
  await gateway.reaches("unlocked");
  assert.deepEqual([await gateway.keyed("open", "a"), await gateway.keyed("open", "a")], [200, 200]);
  await seen.sees("latchkey/gateways/hall/problem", "ON");
  await broker.publish(topic("set"), "LOCK");
  await gateway.reaches("locked");
  await gateway.has("disk-full");
  assert.deepEqual(await listedByDoctor(machine), ["gateway: disk-full"]);
  assert.equal((await kill(gateway)).stderr.match(/Free some disk space/g).length, 1);
  assert.deepEqual(await listedByDoctor(machine), []);

  gateway = await serve(machine, token);
  assert.deepEqual([await gateway.bridge("unlock?mode=3", stamp), await gateway.keyed("open", "a")], [401, 200]);
  await kill(gateway);
  // As after a reboot, nothing is left of what the disk could not take.
  await machine.sh("rm -r /dev/shm/latchkey-*");
  gateway = await serve(machine, token);
  assert.equal(await gateway.bridge("unlock?mode=3", stamp), 503);
  assert.deepEqual(lock.moves, ["unlock", "pull", "lock"]);
  assert.equal(await gateway.bridge("unlock?mode=3", sign(hub, Date.now())), 204);
  await gateway.reaches("unlocked");
});

test("a gateway outlives SIGHUP under nohup, a jump repeats no pull, and an expired token stays expired", async (machine) => {
  await machine.cli("setup");
  const [token, brief] = [await machine.addToken("owner"), await machine.addToken("brief", "--expires", "1h")];
  // The cloud's time would settle every doubt.
  machine.world.cloud.faults.down = true;
  await machine.setClock("+0");
  let gateway = await serve(machine, token, 'exec nohup "$@"');
  const codeForBrief = async () => (await gateway.request("GET", "", brief)).code;
  assert.equal(await codeForBrief(), 200);
  gateway.child.kill("SIGHUP");

  for (const offset of ["+0", "+2d", "-2d"]) {
    await machine.setClock(offset);
    assert.equal(await gateway.keyed("open", "a"), 200);
    assert.equal(await codeForBrief(), offset === "+0" ? 200 : 401);
  }
  await kill(gateway);
  gateway = await serve(machine, token);
  assert.deepEqual([await codeForBrief(), await gateway.keyed("open", "a")], [401, 200]);
  await gateway.has("clock-behind");
  assert.deepEqual(machine.lock.moves, ["unlock", "pull"]);
});

test("systemd hears of readiness, life and stopping", (machine) => checkNotifications(machine.command));

Deno.test("Bun: systemd hears of readiness, life and stopping", async () => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  await bundleCli(folder);
  await checkNotifications(cliRuntimes(() => folder).Bun());
});
