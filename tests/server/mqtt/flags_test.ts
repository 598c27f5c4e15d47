import { Buffer } from "node:buffer";
import { rootCertificates } from "node:tls";
import { mqttOptions } from "../../../cli/commands/serve/mqtt_flags.ts";
import { assert } from "../../support/assert.ts";

const URL = "mqtts://door@127.0.0.1";

const options = (flags, env = {}, note = () => {}) => mqttOptions({ mqtt: URL, ...flags }, { env, note });

async function withFile(flag, content) {
  const path = await Deno.makeTempFile();
  try {
    await Deno.writeFile(path, Buffer.from(content));
    return await options({ [flag]: path }, { LATCHKEY_MQTT_PASSWORD: "from the environment" });
  } finally {
    await Deno.remove(path);
  }
}

Deno.test("the flags become options", async () => {
  assert.equal(await options({ mqtt: undefined }), undefined);
  const flags = {
    "mqtt": "mqtt://anna%40home@[::1]:1884/",
    "mqtt-allow": "Lock, unlock",
    "mqtt-prefix": "haus/türen/",
    "mqtt-discovery-prefix": "ha",
    "mqtt-name": "hall",
  };
  assert.deepEqual(await options(flags, { LATCHKEY_MQTT_PASSWORD: "hidden" }, assert.fail), {
    url: "mqtt://[::1]:1884",
    username: "anna@home",
    password: "hidden",
    ca: undefined,
    allow: ["lock", "unlock"],
    prefix: "haus/türen",
    discoveryPrefix: "ha",
    name: "hall",
  });
  assert.deepEqual((await options({ "mqtt-allow": "none" })).allow, []);
});

Deno.test("a network without TLS gets a warning", async () => {
  const notes = [];
  for (const mqtt of ["mqtt://broker.invalid", "mqtts://broker.invalid"]) {
    await options({ mqtt }, {}, (n) => notes.push(n));
  }
  assert.equal(notes.length, 1);
  assert.match(notes[0], /without TLS/);
});

Deno.test("a wrong flag is named, and a password never is", async () => {
  const urls = ["broker", "http://broker", "mqtt://", "mqtt://broker/a", "mqtt://a:hidden/x@b", "mqtt://%ff@b"];
  const cases = [
    ...urls.map((mqtt) => [{ mqtt }, /--mqtt takes/]),
    [{ mqtt: "mqtt://anna:hidden@broker" }, /LATCHKEY_MQTT_PASSWORD/],
    [{ "mqtt": undefined, "mqtt-allow": "lock" }, /--mqtt-allow needs --mqtt/],
    [{ "mqtt": "mqtt://broker", "mqtt-ca": "ca.pem" }, /mqtts/],
    [{ "mqtt-allow": "lock,pull" }, /one of lock, unlock, open/],
    [{ "mqtt-allow": "" }, /one of/],
    ...["", "a/#", "+", "$SYS", "/a", "a//b"].map((prefix) => [{ "mqtt-prefix": prefix }, /--mqtt-prefix takes/]),
    [{ "mqtt-name": "a/b" }, /--mqtt-name takes/],
    [{ "mqtt-password-file": "hidden" }, /no such file/],
  ];
  for (const [flags, message] of cases) {
    await assert.rejects(options(flags), { name: "UsageError", message }, JSON.stringify(flags));
    await assert.rejects(options(flags), (error) => !error.message.includes("hidden"));
  }
  await assert.rejects(options({ mqtt: "mqtts://broker" }, { LATCHKEY_MQTT_PASSWORD: "x" }), /needs a user/);
});

Deno.test("a password file is read as editors and shells save it", async () => {
  const password = "pä ss#1";
  const saved = [
    password,
    `${password}\n`,
    `\ufeff${password}\r\n\r\n`,
    Buffer.from(`\ufeff${password} \r\n`, "utf16le"),
  ];
  for (const content of saved) assert.equal((await withFile("mqtt-password-file", content)).password, password);
  const wrong = [["\n", /empty/], ["a\nb", /several lines/], [Buffer.from("pä", "latin1"), /UTF-8/], [
    "a".repeat(4097),
    /over 4096/,
  ]];
  for (const [content, cause] of wrong) await assert.rejects(withFile("mqtt-password-file", content), cause);
});

Deno.test("a CA file gives its certificates, whatever stands round them", async () => {
  const [first, second] = rootCertificates;
  const bare = (pem) => pem.replace(/\s/g, "");
  const { ca } = await withFile("mqtt-ca", `\ufeffSubject: one\n${first}\n${second}\n`.replaceAll("\n", "\r\n"));
  assert.equal(bare(ca), bare(first + second));
  await assert.rejects(withFile("mqtt-ca", "nothing"), /no certificate/);
  await assert.rejects(withFile("mqtt-ca", first.replace(/\n.+/, "")), /damaged/);
});
