// `latchkey serve` as a process of its own, under each runtime, with a sidecar and real sockets.
import { execFileSync } from "node:child_process";
import { connect } from "node:net";
import { ACTIONS, addToken } from "../../server/mod.ts";
import { assertProblem, bearer, FRONT, readEvents } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, startChild } from "../support/world.ts";
import { bundleCli, cliRuntimes } from "./support/bun.ts";

let scratch;

function run(program, ...args) {
  try {
    return execFileSync(program, args, { stdio: "pipe", encoding: "utf8" });
  } catch (cause) {
    throw new Error(`${program} failed. These tests need the packages openssl, and bun from npm.`, { cause });
  }
}

Deno.test.beforeAll(async () => {
  scratch = Deno.makeTempDirSync();
  run("bun", "--version");
  await bundleCli(scratch);
  const pair = ["-keyout", `${scratch}/key.pem`, "-out", `${scratch}/cert.pem`];
  const subject = ["-subj", "/CN=gateway", "-addext", "subjectAltName=IP:127.0.0.1"];
  const leaf = ["-addext", "basicConstraints=CA:FALSE"];
  run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", ...pair, ...subject, ...leaf);
});
Deno.test.afterAll(() => Deno.removeSync(scratch, { recursive: true }));

const RUNTIMES = cliRuntimes(() => scratch);

function serveTest(name, lock, body) {
  for (const [runtime, command] of Object.entries(RUNTIMES)) {
    Deno.test(`${runtime}: ${name}`, async () => {
      await using world = await createWorld({ locks: [lock] });
      const LATCHKEY_SIDECAR = await world.sidecar();
      await using children = new AsyncDisposableStack();
      const headers = bearer(addToken(world.home, "owner", { actions: ACTIONS }));

      function start(...args) {
        const [program, ...first] = command();
        return children.use(
          startChild([...first, ...args], { ...world.env, LATCHKEY_SIDECAR }, { program }),
        );
      }

      async function serve(...flags) {
        const gateway = start("serve", "--port", "0", ...flags);
        await Promise.race([
          until(() => gateway.stdout.includes("\n")),
          gateway.done.then(() => assert.fail(gateway.stderr)),
        ]);
        const [url] = /https?:\/\/127\.0\.0\.1:\d+/.exec(gateway.stdout);
        const call = (path, init) => fetch(url + path, { ...init, headers: { ...headers, ...init?.headers } });
        const status = async () => (await call(`/api/locks/${FRONT}`)).json();
        const move = (move, init) => call(`/api/locks/${FRONT}/${move}`, { method: "POST", ...init });
        const ready = () => until(async () => (await status()).state !== "unknown");
        return Object.assign(gateway, { url, port: Number(new URL(url).port), call, status, move, ready });
      }

      const moves = () => world.home.history.list(FRONT).filter(({ kind }) => kind === "move");
      await body({ world, headers, start, serve, moves });
    });
  }
}

serveTest("it serves, the command line goes through it, and its log is JSON", {}, async ({ world, start, serve }) => {
  const gateway = await serve();
  assert.deepEqual(await (await fetch(`${gateway.url}/healthz`)).json(), { status: "ok" });
  await gateway.ready();
  const events = readEvents(await gateway.call("/api/events"));
  assert.equal((await (await gateway.move("unlock")).json()).state, "unlocked");

  assert.equal((await start("lock").done).code, 0);
  await events.next(({ type, move }) => type === "move" && move === "lock");
  assert.deepEqual([world.lock.moves, world.lock.counts.sessions], [["unlock", "lock"], 1]);
  await assertProblem(gateway.move("open", { body: "x".repeat(5000) }), 413, "too-large");
  assert.equal((await (await gateway.call("/openapi.json")).json()).openapi, "3.1.0");
  assert.match(await (await gateway.call("/")).text(), /<style>:root.*<script type="module">.*api\/events/s);

  const second = start("serve", "--port", String(gateway.port));
  assert.notEqual((await second.done).code, 0);
  assert.match(second.stderr, /Another program has that port/);

  gateway.kill("SIGTERM");
  assert.equal((await gateway.done).code, 0);
  const log = gateway.stderr.trimEnd().split("\n").map((line) => JSON.parse(line));
  assert.ok(log.some(({ level, move, by }) => level === "info" && move === "unlock" && by === "token:owner"));
  assert.doesNotMatch(gateway.stderr, /lk_/);
});

serveTest("SIGTERM answers the running move, and waits for no stalled client", { moveMs: 1000 }, async (t) => {
  const gateway = await t.serve();
  await gateway.ready();
  const stalled = connect(gateway.port, "127.0.0.1").on("error", () => {}).resume();
  const cut = new Promise((resolve) => stalled.on("close", resolve));
  stalled.write(
    `POST /api/locks/${FRONT}/open HTTP/1.1\r\nHost: localhost\r\nAuthorization: ${t.headers.authorization}\r\n` +
      "Content-Length: 2\r\n\r\n{",
  );
  const events = readEvents(await gateway.call("/api/events"));
  const moving = gateway.move("unlock");
  await events.next(({ state }) => state === "unlocking");
  gateway.kill("SIGTERM");
  assert.equal((await (await moving).json()).state, "unlocked");
  assert.equal((await gateway.done).code, 0);
  await Promise.all([cut, until(() => events.ended && t.world.lock.links === 0)]);
  assert.deepEqual([t.world.lock.moves, events.error], [["unlock"], undefined]);
});

serveTest("after a crash mid-move, its key answers outcome-unknown", { state: 2, moveMs: 6000 }, async (t) => {
  const keyed = { headers: { "idempotency-key": "once" } };
  const first = await t.serve();
  const lost = assert.rejects(first.move("pull", keyed));
  await until(() => t.world.lock.pulls === 1);
  first.kill("SIGKILL");
  await Promise.all([first.done, lost]);
  await assertProblem((await t.serve()).move("pull", keyed), 409, "outcome-unknown");
  assert.equal(t.world.lock.pulls, 1);
});

serveTest("a client that hangs up leaves no move waiting", { faults: { away: true } }, async (t) => {
  const gateway = await t.serve();
  const client = new AbortController();
  const gone = assert.rejects(gateway.move("open", { signal: client.signal, headers: { "idempotency-key": "a" } }));
  await until(() => t.world.home.shelf("idempotency").entries().length === 1);
  client.abort();
  await gone;
  await until(() => t.moves()[0]?.outcome === "cancelled");
  t.world.lock.faults.away = false;
  await gateway.ready();
  assert.deepEqual(t.world.lock.moves, []);
});

serveTest("a quiet stream and a slow move outlast the runtime's idle limit", { faults: { away: true } }, async (t) => {
  const gateway = await t.serve();
  const events = readEvents(await gateway.call("/api/events"));
  await assertProblem(gateway.move("unlock", { body: '{"timeoutMs": 15000}' }), 503, "unreachable");
  await events.next(({ type }) => type === "move");
  assert.match(events.text, /^:$/m);
  await events.cancel();
});

serveTest("it serves TLS, and starts with the cloud down", {}, async ({ world, serve }) => {
  await world.cloud[Symbol.asyncDispose]();
  const gateway = await serve("--tls-cert", `${scratch}/cert.pem`, "--tls-key", `${scratch}/key.pem`);
  assert.match(gateway.url, /^https:/);
  using client = Deno.createHttpClient({ caCerts: [Deno.readTextFileSync(`${scratch}/cert.pem`)] });
  assert.equal((await (await gateway.move("unlock", { client })).json()).state, "unlocked");
});

serveTest("users and JWTs sign in", {}, async ({ start, serve }) => {
  Deno.writeTextFileSync(`${scratch}/password`, "correct horse\n");
  assert.equal((await start("user", "add", "anna", "--password-file", `${scratch}/password`).done).code, 0);
  const pins = ["--jwt-issuer", "us", "--jwt-audience", "door", "--jwt-algorithm", "RS256"];
  const gateway = await serve(...pins, "--jwt-key", `${scratch}/cert.pem`);

  const encode = (bytes) => bytes.toBase64({ alphabet: "base64url", omitPadding: true });
  const signed = [{ alg: "RS256" }, { iss: "us", aud: "door", sub: "robot", exp: Math.round(Date.now() / 1000) + 600 }]
    .map((part) => encode(new TextEncoder().encode(JSON.stringify(part)))).join(".");
  Deno.writeTextFileSync(`${scratch}/signed`, signed);
  run("openssl", "dgst", "-sha256", "-sign", `${scratch}/key.pem`, "-out", `${scratch}/signature`, `${scratch}/signed`);
  const callers = {
    "jwt:robot": `Bearer ${signed}.${encode(Deno.readFileSync(`${scratch}/signature`))}`,
    "user:anna": `Basic ${btoa("anna:correct horse")}`,
  };
  for (const [name, authorization] of Object.entries(callers)) {
    assert.equal((await (await gateway.call("/api/session", { headers: { authorization } })).json()).name, name);
  }
});
