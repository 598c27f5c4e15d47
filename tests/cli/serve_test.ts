import { generateKeyPairSync } from "node:crypto";
import { isLoopback } from "../../server/access/hosts.ts";
import { ACTIONS, addToken, listTokens } from "../../server/mod.ts";
import { BACK, bearer } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

/** Runs `serve` in this process until disposal, which must end it with 0. */
async function serve(world, flags, options) {
  const stop = new AbortController();
  let output;
  const onOutput = (result) => output = result;
  const done = world.cli(["serve", "--port", "0", ...flags], { signal: stop.signal, onOutput, ...options });
  await until(() => output?.stdout || output?.code);
  assert.ok(output.stdout, output.stderr);
  return {
    output,
    async [Symbol.asyncDispose]() {
      stop.abort();
      assert.equal((await done).code, 0);
    },
  };
}

Deno.test("the demo prints a link and a command that work, and leaves the real home alone", async () => {
  await using world = await createWorld();
  await using demo = await serve(world, ["--demo"]);
  const [, token, url] = /curl -H "Authorization: Bearer (\w+)" (http:\/\/127\.0\.0\.1:\d+)\//.exec(demo.output.stdout);
  assert.ok(demo.output.stdout.includes(`${url}/#token=${token}`) && !demo.output.stderr.includes(token));
  const moved = await fetch(`${url}/api/locks/${BACK}/lock`, { method: "POST", headers: bearer(token) });
  assert.equal((await moved.json()).state, "locked");
  assert.deepEqual([listTokens(world.home), world.lock.counts.links], [[], 0]);
});

Deno.test("with nothing set up it starts, says what to do, and serves the chosen lock later", async () => {
  await using world = await createWorld({ locks: [{}, {}], enrol: false });
  {
    await using bare = await serve(world, [], { answers: [] });
    assert.match(bare.output.stderr, /^\d\d:\d\d:\d\d warn .*latchkey setup.*\n.*latchkey token add/);
  }
  await world.home.setup();
  const headers = bearer(addToken(world.home, "owner", { actions: ACTIONS }));
  await using gateway = await serve(world, ["--lock", "back door", "--json"]);
  const locks = await (await fetch(`${JSON.parse(gateway.output.stdout).url}/api/locks`, { headers })).json();
  assert.deepEqual(locks.map(({ serial }) => serial), [BACK]);
});

Deno.test("flags that cannot work are refused before anything is served", async () => {
  await using world = await createWorld();
  const key = `${world.home.path}/key.pem`;
  const { privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  Deno.writeTextFileSync(key, privateKey.export({ type: "pkcs8", format: "pem" }));
  const jwt = ["--jwt-issuer", "a", "--jwt-audience", "b", "--jwt-algorithm", "ES256"];
  for (
    const [flags, cure] of [
      [["--port", "65536"], /--port takes/],
      [["--host", " "], /--host/],
      [["--lock", "Attic"], /Attic/],
      [["--tls-key", key], /both --tls-cert and --tls-key/],
      [["--tls-key", key, "--tls-cert", key], /certificate must be a PEM/],
      [["--tls-key", key, "--tls-cert", `${key}.gone`], /no such file/],
      [["--allow-host", "https://door.example"], /one name/],
      [jwt, /--jwt-key or else --jwt-jwks/],
      [[...jwt, "--jwt-key", key], /not a public key/],
    ]
  ) {
    const port = flags[0] === "--port" ? [] : ["--port", "0"];
    const { code, stdout, stderr } = await world.cli(["serve", ...port, ...flags]);
    assert.ok(code !== 0 && stdout === "", flags.join(" "));
    assert.match(stderr, cure);
  }
});

Deno.test("only loopback goes without the warning about TLS", async () => {
  await using world = await createWorld();
  // 127.1 is loopback to the system, so nothing is exposed, but it is not a form that the gateway knows as such.
  for (const [host, warns] of [["127.0.0.1", false], ["127.1", true]]) {
    await using gateway = await serve(world, ["--host", host]);
    assert.equal(/"warn".*without TLS/.test(gateway.output.stderr), warns);
  }
  assert.ok(["127.0.0.1", "127.8.0.1", "LOCALHOST", "::1", "[::1]"].every(isLoopback));
  assert.ok(!["0.0.0.0", "::", "192.0.2.1", "127.0.0.1.example", "localhost.example"].some(isLoopback));
});
