// A whole gateway with all three ways in, on a fake clock. Its home stores for real, and its locks are simulated.
import { createHash } from "node:crypto";
import { cpSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { DatabaseSync } from "node:sqlite";
import { openHome } from "../../home/mod.ts";
import { createLock } from "../../lock/mod.ts";
import { ACTIONS, addToken, createGateway } from "../../server/mod.ts";
import { SimRadio } from "../../sim/mod.ts";
import { newSimLock, syncCrypto } from "../lock/rig.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { memoryBroker } from "./memory_broker.ts";

export const ROUND_TRIP_MS = 30;
const DISK_ERRORS = {
  "full": "database or disk is full",
  "read-only": "attempt to write a readonly database",
  "busy": "database is locked",
};

export const sign = (secret, time) => createHash("sha256").update(`${secret}${time}`).digest("hex") + time;

/** `wrapLock` may put something between the gateway and each lock. */
export async function createGatewayRig({ locks = [{}], mqttVersion, lockOptions, wrapLock = (lock) => lock } = {}) {
  await using stack = new AsyncDisposableStack();
  const folder = mkdtempSync(`${existsSync("/dev/shm") ? "/dev/shm" : tmpdir()}/gateway-rig-`);
  stack.defer(() => rmSync(folder, { recursive: true }));
  const clock = stack.use(fakeClock());
  const broker = stack.use(memoryBroker(mqttVersion));
  const { exec } = DatabaseSync.prototype;
  DatabaseSync.prototype.exec = function (sql) {
    // A backup program holds the home's database, and not the files that serve as locks.
    const isSpared = rig.disk === "busy" && this.location().endsWith(".lock");
    if (rig.disk && !isSpared && /BEGIN (IMMEDIATE|EXCLUSIVE)/.test(sql)) throw new Error(DISK_ERRORS[rig.disk]);
    return exec.call(this, sql);
  };
  stack.defer(() => void (DatabaseSync.prototype.exec = exec));

  const sims = locks.map((lock, index) => newSimLock({ serial: `24310217-00471${index + 1}`, id: index + 1, ...lock }));
  stack.defer(() => sims.forEach((sim) => sim.restart()));
  const radio = new SimRadio(sims, { roundTripMs: ROUND_TRIP_MS, advertMs: 250 });
  const credentials = new Map(sims.map((sim) => [sim.serial, sim.enrol()]));
  const certificateExpiresAt = "2036-01-01T00:00:00.000Z";
  const enrolled = sims.map(({ id, serial, name }) => ({ id, serial, name, type: 2, certificateExpiresAt }));
  let [homes, lastStamp] = [0, 0];

  const rig = {
    ...clock,
    sims,
    sim: sims[0],
    radio,
    broker,
    logs: [],
    steppedAt: -Infinity,
    stepClock: (ms) => ms && (rig.steppedAt = clock.trueNow(), clock.stepClock(ms)),
    /** Null, or how the home's database fails: "full", "read-only" or "busy". */
    disk: null,
    /** The first lock, as another process would reach it. */
    door: undefined,

    async start() {
      const home = rig.home = await openHome({ path: `${folder}/${homes}`, env: {}, radio });
      home.locks = () => enrolled;
      home.lock = (serial) => {
        const options = { radio, credentials: credentials.get(serial), provider: syncCrypto, ...lockOptions };
        const lock = createLock({ serial, name: serial, link: "held", ...options });
        if (serial === rig.sim.serial) rig.door = lock;
        return Promise.resolve(wrapLock(lock));
      };
      const log = (level, message, fields) => rig.logs.push({ level, message, ...fields }) > 200 && rig.logs.shift();
      rig.gateway = await createGateway(home, { log, mqtt: { url: "mqtt://broker.invalid", name: "hall" } });
    },
    async stop() {
      const { gateway, home } = rig;
      await clock.run(gateway?.[Symbol.asyncDispose]().then(() => home.close()) ?? Promise.resolve());
      rig.gateway = undefined;
    },
    /** Ends the gateway with no chance to store anything more. A power cut also loses what waits for the disk. */
    async crash({ powerCut = false } = {}) {
      const { gateway, home, door } = rig;
      const filter = (path) => !/\.journal/.test(path) || !powerCut;
      cpSync(home.path, `${folder}/${++homes}`, { recursive: true, filter });
      rig.gateway = undefined;
      broker.cutClients();
      await clock.run(Promise.all([door.close(), gateway[Symbol.asyncDispose]()]).then(() => home.close()));
      rmSync(home.path, { recursive: true });
    },
    async restart(how = rig.stop) {
      await how();
      await rig.start();
      await clock.pass(2000);
    },

    token: (name, actions = ACTIONS) => addToken(rig.home, name, { actions }),
    bridgeToken: (name, actions = ACTIONS) => addToken(rig.home, name, { actions }, { bridge: true }),
    stamp: (secret = rig.hub) => sign(secret, lastStamp = Math.max(lastStamp + 1, clock.trueNow())),

    send: (path, { client = "192.0.2.1", ...init }) => Promise.resolve(rig.gateway.app.request(path, init, { client })),
    /** Each way in gives a promise of its status, for which time must pass. */
    async http(move, { token = rig.owner, key, ...init } = {}) {
      const headers = { authorization: `Bearer ${token}`, ...key && { "idempotency-key": key } };
      const response = await rig.send(`/api/locks/${rig.sim.serial}/${move}`, { method: "POST", headers, ...init });
      return Object.assign(await response.json(), { status: response.status });
    },
    async bridge(command, { token, value = rig.stamp(token), id = 1, ...init } = {}) {
      const options = { method: "POST", headers: { api_token: value }, ...init };
      return (await rig.send(`/v1.0/lock/${id}/${command}`, options)).status;
    },
    bridgeRead: async (value = rig.stamp()) =>
      await (await clock.run(rig.send("/v1.0/lock/1", { headers: { api_token: value } }))).json(),
    topic: (leaf) => `latchkey/${rig.sim.serial}/${leaf}`,
    mqtt: (payload, { retain = false } = {}) => broker.publish(rig.topic("set"), payload, retain),

    refusals: () =>
      rig.home.history.list(rig.sim.serial).filter(({ kind }) => kind === "refusal").reverse().map(({ outcome }) =>
        outcome
      ),
    /** Takes the first lock out of range, and gives the way to bring it back. */
    sendAway() {
      rig.sim.faults.away = true;
      rig.sim.dropLinks();
      return () => rig.sim.faults.away = false;
    },
  };
  await rig.start();
  stack.defer(rig.stop);
  Object.assign(rig, { owner: rig.token("owner"), hub: rig.bridgeToken("hub") });
  await clock.pass(3000);
  const owned = stack.move();
  return Object.assign(rig, { [Symbol.dispose]: undefined, [Symbol.asyncDispose]: () => owned.disposeAsync() });
}
