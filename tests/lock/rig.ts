// One simulated lock and its client, on a fake clock.
import { createECDH, createPublicKey, verify } from "node:crypto";
import { concat, fromHex } from "../../internal/bytes.ts";
import { createLock } from "../../lock/mod.ts";
import { nobleCrypto } from "../../ptls/noble.ts";
import { SimLock, SimRadio } from "../../sim/mod.ts";
import { fakeClock } from "../support/fake_clock.ts";

const SPKI_PREFIX = fromHex("3059301306072a8648ce3d020106082a8648ce3d030107034200");

/** Synchronous, so that a fake clock can drive it, and quick. */
export const syncCrypto = {
  ...nobleCrypto,
  generateKey() {
    const privateKey = createECDH("prime256v1");
    return { privateKey, publicKey: new Uint8Array(privateKey.generateKeys()) };
  },
  agree: (privateKey, publicKey) => new Uint8Array(privateKey.computeSecret(publicKey)),
  verify(publicKey, signature, data) {
    const key = createPublicKey({ key: concat(SPKI_PREFIX, publicKey), format: "der", type: "spki" });
    return verify("sha256", data, key, signature);
  },
};

export const newSimLock = (options = {}) => new SimLock({ provider: syncCrypto, ...options });

/** `cloud.state` is "up", "down" or "hanging"; `cloud.calls` lists what was asked of it. */
export function withCloud(credentials) {
  const cloud = { state: "up", calls: [] };
  const through = (name) => (signal) => {
    if (cloud.calls.push(name) > 1000) cloud.calls.shift();
    if (cloud.state === "down") return Promise.reject(new Error("The cloud is down."));
    if (cloud.state === "up") return credentials[name](signal);
    return new Promise((_, reject) => setTimeout(reject, 15_000, new Error("The cloud timed out.")));
  };
  return { cloud, credentials: { ...credentials, renew: through("renew"), signedTime: through("signedTime") } };
}

/** A test may put a radio of its own, such as a proxy, between the client and the simulated one. */
export const between = { wrap: (air) => air };

export function createRig({ lock: lockOptions, radio: radioOptions, others = [], ...options } = {}) {
  const clock = fakeClock();
  const sim = newSimLock({ now: clock.trueNow, ...lockOptions });
  const locks = [...others.map(newSimLock), sim];
  const radio = new SimRadio(locks, { roundTripMs: 30, advertMs: 100, ...radioOptions });
  const central = between.wrap(radio);
  const { cloud, credentials } = withCloud(sim.enrol());
  const doors = [];
  const connect = (to, more) => {
    const { serial, name } = to;
    doors.push(
      createLock({
        serial,
        name,
        radio: central,
        credentials: to.enrol(),
        provider: options.provider ?? syncCrypto,
        ...more,
      }),
    );
    return doors.at(-1);
  };
  const door = connect(sim, { credentials, ...options });
  return {
    ...clock,
    sim,
    locks,
    radio,
    door,
    cloud,
    credentials,
    connect,
    /** The error with which a call fails. */
    failure: (call) =>
      clock.run(call.then((value) => Promise.reject(new Error(`It gave ${JSON.stringify(value)}`)), (error) => error)),
    /** The door's events from now on, as an array that grows. */
    record() {
      const events = [];
      (async () => {
        for await (const event of door.events()) events.push(event);
      })();
      return events;
    },
    async [Symbol.asyncDispose]() {
      using _ = clock;
      await clock.run(Promise.all(doors.map((door) => door.close())));
      if (central !== radio) await clock.run(central.close());
      for (const lock of locks) lock.restart();
    },
  };
}
