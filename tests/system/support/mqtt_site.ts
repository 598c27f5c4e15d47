import { openHome } from "../../../home/mod.ts";
import { ACTIONS, addToken, createGateway } from "../../../server/mod.ts";
import { SimRadio } from "../../../sim/mod.ts";
import { bearer, FRONT } from "../../server/support.ts";
import { until } from "../../support/until.ts";
import { createWorld } from "../../support/world.ts";
import { startMosquitto } from "./mosquitto.ts";

export const topic = (leaf, serial = FRONT) => `latchkey/${serial}/${leaf}`;
export const configTopic = (serial = FRONT) => `homeassistant/device/latchkey_${serial}/config`;
export const gatewayTopic = (name) => `latchkey/gateways/${name}/availability`;

/** A broker, simulated locks, and machines to run gateways on. */
export async function startSite({ locks = [{}], ...brokerOptions } = {}) {
  await using stack = new AsyncDisposableStack();
  const broker = stack.use(await startMosquitto(brokerOptions));
  const world = stack.use(await createWorld({ locks, enrol: false }));
  const seen = await broker.watch();
  const owned = stack.move();
  const site = {
    broker,
    world,
    lock: world.lock,
    seen,
    events: () => site.seen.on(topic("event")).map((payload) => JSON.parse(payload)),
    /** Publishes a command, and waits until the lock has come to this state. */
    async command(payload, state, serial = FRONT) {
      await broker.publish(topic("set", serial), payload);
      await site.seen.sees(topic("state", serial), state);
    },
    async restartBroker(whileDown = () => {}) {
      await broker.kill();
      await whileDown();
      await broker.start();
      site.seen = await broker.watch();
    },
    /** A home and a radio of its own. Its gateway has its name. */
    async machine(name) {
      const radio = new SimRadio(world.locks, { advertMs: 5 });
      owned.defer(() => radio.close());
      const home = owned.use(await openHome({ path: `${world.folder}/${name}`, env: world.env, radio }));
      await home.setup();
      const headers = bearer(addToken(home, "owner", { actions: ACTIONS }));
      let gateway;
      const machine = {
        home,
        logs: [],
        async start({ locks, ...mqtt } = {}) {
          const log = (level, message, fields) => machine.logs.push({ level, message, ...fields });
          gateway = await createGateway(home, { locks, log, mqtt: { url: broker.url, name, ...mqtt } });
        },
        /** Starts, and waits until Home Assistant would see the first lock. */
        async serve(options) {
          await machine.start(options);
          await site.seen.sees(gatewayTopic(name), "online");
          await site.seen.sees(topic("availability"), "online");
        },
        async stop() {
          await gateway?.[Symbol.asyncDispose]();
        },
        request: (path, method) => gateway.app.request(path, { method, headers }),
        said: (pattern) => machine.logs.find((line) => pattern.test(JSON.stringify(line))),
        says: (pattern) => until(() => machine.said(pattern)),
        history: (kind) => home.history.list(FRONT).filter((entry) => entry.kind === kind).reverse(),
        ended: (count) => until(() => machine.history("move").length >= count),
      };
      owned.defer(machine.stop);
      return machine;
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
  return site;
}
