import * as fc from "fast-check";
import { SERVE_FLAGS } from "../../cli/commands/serve/flags.ts";
import { KEYS, mergeSettings } from "../../cli/commands/serve/settings.ts";
import { pageUrl } from "../../cli/config/address.ts";
import { configPath, parseConfig, readConfig } from "../../cli/config/file.ts";
import { nearest } from "../../cli/config/nearest.ts";
import { withConfig } from "../../cli/config/shared.ts";
import { addToken } from "../../server/mod.ts";
import { BACK, bearer } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";
import { freePort, serveHere } from "./support.ts";

const merge = async (text, flags = {}, env = {}) => mergeSettings(flags, env, await parseConfig("/etc/x/l.toml", text));
const write = (world, content, mode = 0o600) =>
  Deno.writeFileSync(configPath(world.env), typeof content === "string" ? new TextEncoder().encode(content) : content, {
    mode,
  });

Deno.test("every flag of serve is a key and a variable", async () => {
  for (const [name, { value, multiple }] of Object.entries(SERVE_FLAGS)) {
    const [toml, text] = value ? ['"/a"', "/a"] : ["true", "true"];
    const expected = multiple ? ["/a"] : value ? "/a" : true;
    assert.deepEqual((await merge(`${name} = ${toml}`)).flags[name], expected, name);
    const env = { [`LATCHKEY_${name.toUpperCase().replaceAll("-", "_")}`]: text };
    assert.deepEqual((await merge("", {}, env)).flags[name], expected, name);
  }
});

Deno.test("a flag wins over the environment, and that over the file", async () => {
  const text = 'port = 1\nlock = ["a", "b"]\nbridge-plain = true\nradio = "bluez"\nmqtt-password-file = "pw"';
  const env = {
    LATCHKEY_PORT: "2",
    LATCHKEY_LOCK: "c, d",
    LATCHKEY_BRIDGE_PLAIN: "false",
    LATCHKEY_RADIO: "simpleble",
    LATCHKEY_MQTT_PASSWORD: "secret",
  };
  const seen = ({ flags, env }) => [
    flags.port,
    flags.lock,
    flags["bridge-plain"],
    env.LATCHKEY_RADIO,
    flags["mqtt-password-file"],
  ];
  assert.deepEqual(seen(await merge(text)), ["1", ["a", "b"], true, "bluez", "/etc/x/pw"]);
  assert.deepEqual(seen(await merge(text, { lock: [] }, env)), ["2", ["c", "d"], false, "simpleble", undefined]);
  const flags = { "port": "3", "lock": ["e"], "bridge-plain": true, "mqtt-password-file": "mine" };
  assert.deepEqual(seen(await merge(text, flags, env)), ["3", ["e"], true, "simpleble", "mine"]);
  assert.equal((await merge(text, {}, { LATCHKEY_PORT: "tcp://192.0.2.1:8080" })).flags.port, "1");
  assert.equal((await merge("mqtt-allow = []")).flags["mqtt-allow"], "none");
  assert.equal((await merge('mqtt-allow = ["lock", "open"]')).flags["mqtt-allow"], "lock,open");
});

Deno.test("the file sets the address, the locks and who may call each route", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  const port = freePort();
  write(world, `port = ${port}\nlock = "back door"\n[access]\napi = ["basic"]\n"GET /api/locks" = "anonymous"\n`);
  {
    await using gateway = await serveHere(world);
    assert.equal(gateway.url, `http://127.0.0.1:${port}`);
    assert.deepEqual((await (await fetch(`${gateway.url}/api/locks`)).json()).map(({ serial }) => serial), [BACK]);
    const headers = bearer(addToken(world.home, "owner", { actions: ["read"] }));
    assert.equal((await (await fetch(`${gateway.url}/metrics`, { headers })).json()).code, "unauthorized");
  }
  await using demo = await serveHere(world, ["--demo", "--port", "0"]);
  assert.equal((await (await fetch(`${demo.url}/api/locks`)).json()).code, "unauthorized");
});

Deno.test("each fault is refused with its line and its cure, and never with a secret", async () => {
  await using world = await createWorld();
  for (
    const [text, message] of [
      ["# port\n\nprot = 80", /toml, line 3: there is no key "prot". Did you mean "port"\?/],
      ['MQTT_Allow = "lock"', /line 1: .* Did you mean "mqtt-allow"/],
      ['"__proto__" = 1', /line 1: there is no key/],
      ['port = 0\n[mqtt]\npassword = "hunter2"', /line 2: the only table is \[access\].*"mqtt-password"/],
      ["[acess]\napi = []", /line 1: .*Did you mean \[access\]/],
      ["\nmqtt-password = hunter2", /line 2: this is not valid TOML.*key = "text"/],
      ["mqtt-password = “hunter2”", /line 1: .*straight quotes/],
      ['mqtt-ca = "C:\\keys\\ca.pem"', /line 1: .*single quotes/],
      ["port = 1\nport = 2", /line 2: .*only once/],
      ['bridge-plain = "no"', /line 1: bridge-plain takes true or false/],
      ['radio = ["bluez"]', /line 1: radio takes text/],
      ['mqtt-allow = ""', /line 1: mqtt-allow takes a list/],
      ["\nport = 65536", /--port takes a whole number.* --port comes from .*toml, line 2\./],
      ['port = 0\nlock = "Attic"', /Attic[^]*--lock comes from .*line 2/],
      ["[access]\nport = 0", /line 2: "port" stands below \[access\]/],
      ["[access]\napi = true", /line 2: "api" takes "anonymous", or a list/],
      ['port = 0\n[access]\n"GET /metric" = []', /line 3: .*Did you mean "GET \/metrics"/],
      ['port = 0\n[access]\npublic = []\napi = ["tokn"]', /line 4: .*Did you mean "token"/],
      ['port = 0\n[access]\napi = "anonymous"', /line 2: POST .* cannot be anonymous/],
      [Uint8Array.from('lock = "T\xfcr"', (c) => c.charCodeAt(0)), /not UTF-8 or UTF-16 in line 1/],
      ["#".repeat(70_000), /at most 64 KiB/],
    ]
  ) {
    write(world, text);
    const { code, stdout, stderr } = await world.cli(["serve"]);
    assert.deepEqual([code, stdout], [2, ""], stderr);
    assert.match(stderr, message);
    assert.ok(!stderr.includes("hunter2"), stderr);
  }
  assert.match((await world.cli(["serve", "--config", `${world.folder}/none`])).stderr, /none does not exist/);
});

Deno.test("the file is read as editors save it", async () => {
  await using world = await createWorld({ enrol: false });
  const text = '# Tür\nlock = "Tür"\nport = 1\n';
  const utf16 = new Uint8Array(Uint16Array.from(`\ufeff${text}`, (c) => c.charCodeAt(0)).buffer);
  const lineEnds = ["\r\n", "\r"].map((end) => text.replaceAll("\n", end));
  for (const saved of [`\ufeff${text}`, ...lineEnds, text.replaceAll(" = ", "\u00a0=\u00a0"), utf16]) {
    write(world, saved);
    assert.deepEqual({ ...(await readConfig(world.env)).values }, { lock: "Tür", port: 1 });
  }
});

Deno.test("a secret that everyone may read is warned of", async () => {
  await using world = await createWorld();
  write(world, 'port = 0\nintrospect-secret = "x"');
  for (const [mode, warns] of [[0o644, true], [0o640, false]]) {
    Deno.chmodSync(configPath(world.env), mode);
    await using gateway = await serveHere(world);
    assert.equal(/Every user may read introspect-secret/.test(gateway.output.stderr), warns);
  }
});

Deno.test("other commands see the file's radio and address, and a broken file stops no move", async () => {
  await using world = await createWorld();
  write(world, 'radio = "esphome://127.0.0.1:1"\nhost = "::1"\nport = 8443\ntls-cert = "c.pem"');
  assert.match((await world.cli(["radio", "show"])).stdout, /esphome:\/\/127\.0\.0\.1:1/);
  assert.match((await world.cli(["radio", "show"], { env: { LATCHKEY_RADIO: "bluez" } })).stdout, /bluez/);
  assert.equal(pageUrl((await withConfig(world.env, "latchkey invite", assert.fail)).env), "https://[::1]:8443/");
  assert.equal(pageUrl({ LATCHKEY_PUBLIC_URL: "https://door.example/a" }), "https://door.example/a/");
  assert.doesNotMatch(pageUrl({ LATCHKEY_HOST: "0.0.0.0" }), /0\.0\.0\.0|127\.0\.0\.1/);
  for (
    const [text, warning] of [['raido = "bluez"', /line 1: .*Did you mean "radio"/], ["radio =", /not valid TOML/]]
  ) {
    write(world, text);
    const { code, stderr } = await world.cli(["unlock"]);
    assert.equal(code, 0);
    assert.match(stderr, warning);
  }
});

Deno.test("a key with one letter wrong, lost or swapped is one edit from a right one", () => {
  const slips = fc.tuple(fc.constantFrom(...KEYS), fc.nat(), fc.nat(2));
  fc.assert(
    fc.property(slips, ([key, place, kind]) => {
      const at = place % (key.length - 1);
      const middle = [`?${key[at + 1]}`, key[at + 1], key[at + 1] + key[at]][kind];
      assert.ok(nearest(key.slice(0, at) + middle + key.slice(at + 2), KEYS).edits <= 1);
    }),
    { seed: 1 },
  );
});

Deno.test("any text gives settings or a usage error", async () => {
  const piece = fc.constantFrom(
    ...KEYS,
    "=",
    " = ",
    "\n",
    '"',
    "[",
    "]",
    "{",
    "}",
    ".",
    ",",
    "1",
    "true",
    "2026-01-01",
  );
  await fc.assert(
    fc.asyncProperty(fc.array(fc.oneof(piece, piece, fc.string()), { maxLength: 12 }), async (pieces) => {
      await merge(pieces.join("")).catch((error) => assert.equal(error.name, "UsageError"));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

Deno.test("doctor says why the gateway would refuse the file", async () => {
  await using world = await createWorld();
  for (
    const [text, result, detail] of [
      ["port = 1", "ok", /latchkey\.toml is in order/],
      ['\nmqtt-alow = "lock"', "failed", /line 2: .*"mqtt-allow"/],
      ['mqtt = "broker"', "failed", /--mqtt takes[^]*line 1/],
    ]
  ) {
    write(world, text);
    const found = JSON.parse((await world.cli(["doctor", "--json"])).stdout).checks.find((one) =>
      one.check === "settings"
    );
    assert.equal(found.result, result);
    assert.match(found.detail, detail);
  }
});
