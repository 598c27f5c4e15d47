import { inspect } from "node:util";
import { cleanPersonalKey, TedeeCloud } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, fakeClock, replies } from "./support.ts";

const ANY = /./;
const MOBILE = { name: "Gateway", publicKey: new Uint8Array(65).fill(4) };
const read = (cloud, options) => cloud.mobiles.list(options);
const write = (cloud, options) => cloud.mobiles.register(MOBILE, options);
const direct = ({ personalKey, url }, options) => new TedeeCloud({ personalKey }, { url, ...options });

Deno.test("a pasted key works, and a broken one is refused without being shown", () => {
  const key = "aB3.x+y/z==";
  const pastes = [
    `"${key}"`,
    ` '${key}' `,
    `${key}\r\n`,
    `PersonalKey ${key}`,
    `"PersonalKey ${key}"\n`,
    `\ufeff“${key}”`,
  ];
  for (const pasted of [...pastes, `Authorization: personalkey  "${key}"`]) assert.equal(cleanPersonalKey(pasted), key);
  for (
    const pasted of ["", '""', "PersonalKey ", "secret\r\nX-Evil: 1", "secret two", "secretł", "secret".repeat(999)]
  ) {
    assert.throws(() => cleanPersonalKey(pasted), (error) => error.code === "invalid" && !/secret/.test(error.message));
  }
});

Deno.test("plain HTTP is for loopback only", () => {
  const make = (url) => new TedeeCloud({ personalKey: "key" }, { url });
  for (const url of ["http://localhost:1/", "http://127.0.0.2:1", "http://[::1]:1", "https://api.example/v1"]) {
    make(url);
  }
  const bad = [
    "http://api.example",
    "http://127.0.0.1.example",
    "http://localhost@api.example",
    "ftp://localhost",
    "v37",
  ];
  for (const url of bad) assert.throws(() => make(url), { code: "invalid" }, url);
});

for (const [name, call] of Object.entries({ read, write })) {
  Deno.test(`an odd reply to a ${name} is a typed error with its status and correlation id`, async () => {
    await using it = await account();
    const cases = [
      [200, "<html>Wi-Fi login</html>", "bad-reply", /not JSON/],
      [200, "", "bad-reply", /is empty/],
      [200, '{"result":7,"success":true}', "bad-reply", /no usable/],
      [200, `"${"x".repeat(5 << 20)}"`, "bad-reply", /4 MiB/],
      [200, '{"success":false,"errorMessages":["Nope"]}', "refused", /Nope/],
      [400, '{"ErrorMessages":["Capital"]}', "refused", /Capital/],
      [400, "plain \x1b[31mtext", "refused", /plain \ufffd\[31mtext/],
      [401, "", "unauthorized", /personal key/],
      [403, "<html>No</html>", "forbidden", /scope Mobile\.Read/],
      [404, "", "not-found", /id c-1/],
    ];
    for (const [status, body, code, message] of cases) {
      it.sim.faults.intercept = () => ({ status, body, headers: { "x-correlation-id": "c-1" } });
      await assert.rejects(call(direct(it.sim)), { name: "CloudError", code, status, correlationId: "c-1", message });
    }
    assert.equal(it.sim.requests.length, cases.length);
  });

  Deno.test(`a ${name} that hangs ends by its deadline or its signal`, async () => {
    await using it = await account();
    it.sim.faults.hang = true;
    await assert.rejects(call(direct(it.sim, { timeoutMs: 30 })), { code: "timeout" });
    await assert.rejects(call(direct(it.sim), { timeoutMs: 30 }), { code: "timeout" });
    await assert.rejects(call(direct(it.sim), { signal: AbortSignal.timeout(30) }), { name: "TimeoutError" });
    await assert.rejects(call(direct(it.sim), { timeoutMs: NaN }), { code: "invalid" });
  });

  Deno.test(`a ${name} never follows a redirect to another host`, async () => {
    await using it = await account();
    await using other = await account();
    it.sim.faults.intercept = () => ({ status: 307, headers: { location: `${other.sim.url}/my/mobile` } });
    await assert.rejects(call(direct(it.sim)), { code: "bad-reply", status: 307 });
    assert.deepEqual(other.sim.requests, []);
  });
}

Deno.test("a read follows a redirect on the same host, but not for ever", async () => {
  await using it = await account();
  const redirect = { status: 301, headers: { location: "/api/v37/my/mobile/" } };
  it.sim.faults.intercept = replies(ANY, redirect);
  assert.deepEqual(await read(it.cloud), []);
  it.sim.faults.intercept = () => redirect;
  await assert.rejects(read(it.cloud), { code: "bad-reply" });
});

Deno.test("reads are tried three times, and writes once", async () => {
  using clock = fakeClock();
  await using it = await account();
  it.sim.faults.intercept = replies(ANY, { status: 500 }, { status: 503 });
  assert.deepEqual(await it.run(clock, read(it.cloud)), []);
  it.sim.faults = { intercept: () => ({ status: 502 }) };
  await assert.rejects(it.run(clock, read(it.cloud)), { code: "server", status: 502 });
  await assert.rejects(it.run(clock, write(it.cloud)), { code: "server" });
  it.sim.faults = { down: true };
  await assert.rejects(it.run(clock, write(it.cloud)), { code: "unreachable" });
  assert.deepEqual([it.sent(/GET/).length, it.sent(/POST/).length], [6, 2]);
});

Deno.test("a short Retry-After is sat out, in seconds or as a date", async () => {
  using clock = fakeClock();
  await using it = await account();
  for (const header of [() => "5", () => new Date(Date.now() + 6000).toUTCString()]) {
    const start = Date.now();
    it.sim.faults.intercept = replies(ANY, { status: 429, headers: { "retry-after": header() } });
    await it.run(clock, read(it.cloud));
    assert.ok(Date.now() - start >= 5000);
  }
  assert.equal(it.sim.requests.length, 4);
});

Deno.test("a long Retry-After fails at once, and holds back that path alone", async () => {
  using clock = fakeClock();
  await using it = await account();
  for (let count = 0; count < 10; count++) await it.cloud.locks.list();
  await assert.rejects(it.cloud.locks.list(), { code: "rate-limited", retryAfterMs: 600_000, message: /600 s/ });
  clock.tick(100_000);
  await assert.rejects(it.cloud.locks.list(), { code: "rate-limited", retryAfterMs: 500_000 });
  assert.equal(it.sim.requests.length, 11);
  await it.cloud.signedTime();
  clock.tick(500_000);
  assert.equal((await it.cloud.locks.list()).length, 1);
});

Deno.test("the key reaches no error, trace or dump of the client", async () => {
  await using it = await account();
  const lines = [];
  const cloud = direct(it.sim, { trace: (line) => lines.push(line) });
  it.sim.faults.intercept = ({ headers }) => ({ status: 400, body: `Bad header ${headers.authorization}` });
  const error = await read(cloud).catch((error) => error);
  assert.match(error.message, /PersonalKey \[hidden\]/);
  assert.match(lines[0], /^cloud GET \/api\/v37\/my\/mobile 400 [\da-f-]{36}$/);
  assert.ok(!inspect([error, lines, cloud], { depth: 9 }).includes(it.sim.personalKey));
});
