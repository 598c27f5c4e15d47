// `latchkey serve` as a process of its own, under each runtime: MQTT over TLS, and the Bridge's three clients.
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { ACTIONS, addToken } from "../../server/mod.ts";
import { ID, stamp, startReceiver } from "../server/bridge/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, startChild } from "../support/world.ts";
import { bundleCli, cliRuntimes } from "./support/bun.ts";
import { startMosquitto, tool } from "./support/mosquitto.ts";
import { configTopic, gatewayTopic, topic } from "./support/mqtt_site.ts";

const JSON_TYPE = { "Content-Type": "application/json" };
const FORM_TYPE = { "Content-Type": "application/x-www-form-urlencoded" };
let scratch;

Deno.test.beforeAll(async () => {
  scratch = Deno.makeTempDirSync();
  await tool("bun", "--version").catch(() => assert.fail("These tests need bun, from npm."));
  await bundleCli(scratch);
  const certificate = (name, ...more) =>
    tool(
      ...["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", `/CN=${name}`],
      ...["-keyout", `${scratch}/${name}.key`, "-out", `${scratch}/${name}.pem`, ...more],
    );
  await certificate("ca");
  const signed = ["-CA", `${scratch}/ca.pem`, "-CAkey", `${scratch}/ca.key`, "-addext", "basicConstraints=CA:FALSE"];
  await certificate("broker", ...signed, "-addext", "subjectAltName=IP:127.0.0.1");
  await certificate("another", ...signed, "-addext", "subjectAltName=DNS:another.invalid");
});
Deno.test.afterAll(() => Deno.removeSync(scratch, { recursive: true }));

const RUNTIMES = cliRuntimes(() => scratch);

function serveTest(name, lock, body) {
  for (const [runtime, command] of Object.entries(RUNTIMES)) {
    Deno.test(`${runtime}: ${name}`, async () => {
      await using world = await createWorld({ locks: [lock] });
      const LATCHKEY_SIDECAR = await world.sidecar();
      await using children = new AsyncDisposableStack();
      await body(world, async (flags = [], env = {}) => {
        const [program, ...first] = command();
        const all = { ...world.env, LATCHKEY_SIDECAR, ...env };
        const child = children.use(startChild([...first, "serve", "--port", "0", ...flags], all, { program }));
        const [, port] = await until(() => /127\.0\.0\.1:(\d+)/.exec(child.stdout))
          .catch(() => assert.fail(child.stderr));
        const says = (pattern) => until(() => pattern.test(child.stderr)).catch(() => assert.fail(child.stderr));
        return Object.assign(child, { port, says });
      });
    });
  }
}

function secureBroker(certificate) {
  return startMosquitto({
    async second(folder) {
      await tool("mosquitto_passwd", "-c", "-b", `${folder}/passwords`, "door", "pä ssword");
      const files = [`certfile ${scratch}/${certificate}.pem`, `keyfile ${scratch}/${certificate}.key`];
      return [`password_file ${folder}/passwords`, ...files];
    },
  });
}

serveTest("MQTT over TLS with a password, a will after a crash, and a clean exit", {}, async (world, serve) => {
  await using broker = await secureBroker("broker");
  const seen = await broker.watch();
  const flags = ["--mqtt", `mqtts://door@127.0.0.1:${broker.secondPort}`, "--mqtt-ca", `${scratch}/ca.pem`];
  const first = await serve(flags, { LATCHKEY_MQTT_PASSWORD: "pä ssword" });
  await seen.sees(topic("state"), "LOCKED");
  const gateway = JSON.parse(seen.last(configTopic())).availability[0].topic;
  await seen.sees(gateway, "online");
  first.kill("SIGKILL");
  await seen.sees(gateway, "offline");

  await Deno.writeTextFile(`${scratch}/password`, "pä ssword\n");
  const second = await serve([...flags, "--mqtt-password-file", `${scratch}/password`]);
  await seen.sees(gateway, "online");
  await broker.publish(topic("set"), "UNLOCK");
  await seen.sees(topic("state"), "UNLOCKED");
  second.kill("SIGTERM");
  assert.equal((await second.done).code, 0);
  await seen.sees(gateway, "offline");
  assert.deepEqual([world.lock.moves, seen.on(topic("event")).length], [["unlock"], 1]);
  assert.doesNotMatch(first.stderr + second.stderr, /ssword/);
});

serveTest("a command that waited for a frozen gateway is not obeyed when it thaws", {}, async (world, serve) => {
  await using broker = await startMosquitto();
  const seen = await broker.watch();
  const gateway = await serve(["--mqtt", broker.url, "--mqtt-name", "hall"]);
  await seen.sees(gatewayTopic("hall"), "online");
  await seen.sees(topic("state"), "LOCKED");
  gateway.kill("SIGSTOP");
  await broker.publish(topic("set"), "OPEN");
  await seen.sees(gatewayTopic("hall"), "offline");
  gateway.kill("SIGCONT");
  await seen.sees(gatewayTopic("hall"), "online");
  await broker.publish(topic("set"), "UNLOCK");
  const moves = () => world.home.history.list(world.lock.serial).filter(({ kind }) => kind === "move");
  await until(() => moves().some(({ what }) => what === "unlock"));
  assert.deepEqual([moves().length, world.lock.pulls], [1, 0]);
});

serveTest("a wrong password, an unknown CA and another host's certificate are each named", {}, async (_, serve) => {
  const ca = ["--mqtt-ca", `${scratch}/ca.pem`];
  const cases = [
    ["broker", ca, "wrong", /Check the user and the password/],
    ["broker", [], "pä ssword", /--mqtt-ca/],
    ["another", ca, "pä ssword", /Check the host's name/],
  ];
  for (const [certificate, flags, LATCHKEY_MQTT_PASSWORD, cure] of cases) {
    await using broker = await secureBroker(certificate);
    const url = `mqtts://door@127.0.0.1:${broker.secondPort}`;
    const gateway = await serve(["--mqtt", url, ...flags], { LATCHKEY_MQTT_PASSWORD });
    await gateway.says(cure);
    assert.deepEqual(await broker.retained(), {});
    gateway.kill("SIGTERM");
    assert.equal((await gateway.done).code, 0);
  }
});

/** A Bridge client on a real socket, which sends exactly the headers that it is given. */
async function connect(world, serve, base = "/v1.0") {
  const token = addToken(world.home, "hub", { actions: ACTIONS }, { bridge: true });
  const { port } = await serve();
  async function call(method, path, { headers, json, value = stamp(token) } = {}) {
    const body = JSON.stringify(json) ?? "";
    const length = method === "GET" ? {} : { "Content-Length": body.length };
    const options = { host: "127.0.0.1", port, method, path: base + path, agent: false };
    const response = await new Promise((resolve, reject) =>
      request({ ...options, headers: { api_token: value, ...length, ...headers } }, resolve).on("error", reject).end(
        body,
      )
    );
    const answer = await text(response);
    assert.ok(response.statusCode < 300, `${method} ${path}: ${response.statusCode} ${answer}`);
    assert.deepEqual([response.headers["content-type"], response.headers.server], ["application/json", "Tedee"]);
    return answer ? JSON.parse(answer) : response.statusCode;
  }
  await until(async () => (await call("GET", "/lock"))[0].batteryLevel !== 255);
  return { call, token };
}

const AUTO_PULL = { door: 3, settings: { autoPull: true } };

serveTest("Home Assistant's requests", AUTO_PULL, async (world, serve) => {
  await using receiver = startReceiver();
  const client = await connect(world, serve, "/:80/v1.0");
  const call = (method, path, options) => client.call(method, path, { headers: JSON_TYPE, ...options });
  const value = stamp(client.token);
  const [bridge, [lock]] = await Promise.all([call("GET", "/bridge", { value }), call("GET", "/lock", { value })]);
  assert.ok(bridge.name && bridge.serialNumber);
  assert.deepEqual([lock.id, lock.name, lock.isConnected, lock.deviceSettings.pullSpringEnabled], [
    ID,
    "Front door",
    1,
    1,
  ]);
  const url = `${receiver.url}/api/webhook/abc`;
  assert.deepEqual(await call("GET", "/callback"), []);
  assert.deepEqual(await call("POST", "/callback", { json: { url, headers: [] } }), { id: 1 });
  assert.equal((await call("GET", "/callback"))[0].url, url);

  assert.equal(await call("POST", `/lock/${ID}/unlock?mode=3`), 204);
  await until(() => receiver.states().at(-1) === 2);
  assert.equal(await call("POST", `/lock/${ID}/lock`), 204);
  await until(() => receiver.states().at(-1) === 6);
  assert.equal(world.lock.pulls, 0);
  assert.equal(await call("POST", `/lock/${ID}/unlock?mode=4`), 204);
  await until(() => receiver.states().includes(7));
  assert.equal(receiver.events("lock-status-changed").at(-1).data.doorState, 3);
  assert.equal(await call("DELETE", "/callback/1"), 204);
  assert.deepEqual(world.lock.moves, ["unlock", "lock", "unlock", "pull"]);
});

serveTest("Homebridge's requests", { state: 2, moveMs: 1500 }, async (world, serve) => {
  await using receiver = startReceiver();
  const { call } = await connect(world, serve);
  const { isConnected, ...strings } = await call("GET", "/bridge");
  assert.ok(isConnected === 0 || isConnected === 1);
  const named = Object.keys(strings).filter((key) => typeof strings[key] === "string" && strings[key]);
  assert.deepEqual(named.sort(), ["currentTime", "name", "serialNumber", "ssid", "version", "wifiVersion"]);
  const [{ serialNumber, deviceRevision }] = await call("GET", "/lock");
  assert.deepEqual([serialNumber, deviceRevision], [world.lock.serial, 1]);
  const json = [{ url: `${receiver.url}/`, method: "POST", headers: [] }];
  assert.deepEqual(await call("PUT", "/callback", { headers: JSON_TYPE, json }), [1]);

  const unlock = () => call("POST", `/lock/${ID}/unlock`, { headers: JSON_TYPE, json: { mode: 4 } });
  assert.equal(await unlock(), 204);
  assert.deepEqual(await Promise.all([unlock(), unlock(), unlock()]), [204, 204, 204]);
  await until(() => receiver.states().includes(7) && receiver.states().at(-1) === 2);
  assert.equal(await call("POST", `/lock/${ID}/lock`, { headers: FORM_TYPE }), 204);
  await until(() => receiver.states().at(-1) === 6);
  assert.deepEqual(world.lock.moves, ["pull", "lock"]);

  let fetched;
  receiver.answer = async ({ json: { event, data } }) => {
    if (event === "device-settings-changed") fetched = await call("GET", `/lock/${data.deviceId}`);
    return new Response(null, { status: event === "device-battery-stop-charging" ? 400 : 200 });
  };
  world.lock.setBattery(50, true);
  world.lock.setBattery(50, false);
  await receiver.next("device-battery-stop-charging");
  world.lock.settings = { ...world.lock.settings, autoLock: true };
  world.lock.dropLinks();
  assert.equal((await until(() => fetched)).deviceSettings.autoLockEnabled, 1);
});

serveTest("ioBroker's requests", AUTO_PULL, async (world, serve) => {
  await using receiver = startReceiver();
  const { call } = await connect(world, serve);
  const json = { url: `http://localhost:${receiver.port}/webhook` };
  await call("POST", "/callback", { headers: JSON_TYPE, json });
  for (const { id } of await call("GET", "/callback")) assert.equal(await call("DELETE", `/callback/${id}`), 204);
  assert.deepEqual(await call("POST", "/callback", { headers: JSON_TYPE, json }), { id: 2 });

  const steps = [["unlock", "", 2], ["lock", "", 6], ["unlock", "3", 2], ["pull", "", 2]];
  const ended = () => world.home.history.list(world.lock.serial).filter(({ kind }) => kind === "move").length;
  for (const [index, [verb, mode, state]] of steps.entries()) {
    assert.equal(await call("POST", `/lock/${ID}/${verb}`, { headers: { ...FORM_TYPE, mode } }), 204);
    await until(() => ended() > index && receiver.states().at(-1) === state);
  }
  assert.deepEqual(world.lock.moves, ["unlock", "pull", "lock", "unlock", "pull"]);
  const [{ headers, json: { data } }] = receiver.requests;
  assert.deepEqual([headers.get("content-type"), data.deviceId], ["application/json", ID]);
});
