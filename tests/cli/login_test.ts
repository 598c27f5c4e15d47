import { once } from "node:events";
import { createServer, request } from "node:http";
import { visit } from "../cloud/support.ts";
import { assert } from "../support/assert.ts";
import { freePort, startLogin, WITHOUT_KEY } from "../support/login.ts";
import { createWorld } from "../support/world.ts";

const tokenRequests = (world) => world.cloud.requests.filter(({ path }) => path === "/oauth/token");
const cli = (world, ...args) => world.cli(args, { env: WITHOUT_KEY });
const page = async (url, init) => {
  const response = await fetch(url, init);
  return `${response.status} ${await response.text()}`;
};

Deno.test("login, then setup and every cloud command, whoami and logout", async () => {
  await using world = await createWorld({ enrol: false });
  assert.match((await cli(world, "whoami")).stderr, /Nobody is signed in/);
  const login = await startLogin(world);
  assert.match(await page(login.url), /^200 .*<h1>Signed in/);
  assert.match((await login.ended).stdout, /^http:.*\/authorize\?.*\nSigned in as owner@example\.com\.\n$/);

  const commands = ["keys", "devices", "mobiles", "activity", "pins", "shares"].map((name) => ["cloud", name]);
  for (const args of [["setup"], ["unlock", "--via", "cloud"], ...commands]) {
    const { code, stderr } = await cli(world, ...args);
    assert.equal(code, 0, stderr);
  }
  assert.match((await cli(world, "whoami")).stdout, /email +owner@example\.com[^]*Access token +[34] h \d+ min left/);
  const who = (await cli(world, "whoami", "--json")).stdout;
  assert.partialDeepStrictEqual(JSON.parse(who), { credential: "oauth", claims: { name: "Demo owner" } });
  const { accessToken, refreshToken } = await world.home.tokens.load();
  assert.ok(!who.includes(accessToken) && !who.includes(refreshToken));

  assert.equal((await cli(world, "logout")).stdout, "Signed out.\n");
  assert.equal(await world.home.tokens.load(), null);
  assert.equal((await cli(world, "logout")).stdout, "Nobody was signed in.\n");
  assert.equal((await cli(world, "lock")).code, 0);
});

Deno.test("strays do not end the wait, and an answer that comes twice is redeemed once", async () => {
  await using world = await createWorld({ enrol: false });
  const login = await startLogin(world);
  const answer = await visit(login.url);
  assert.match(await page(answer.replace("state=", "state=x")), /^400 .*does not belong/);
  assert.match(await page(`${login.redirectUri}?error=access_denied`), /^400/);
  assert.match(await page(answer.replace("/callback", "/other")), /^404/);
  assert.match(await page(login.redirectUri), /^200 .*Waiting/);
  assert.match(await page(login.redirectUri, { method: "POST", body: "x".repeat(66_000) }), /^413/);
  const [rebound] = await once(request(answer, { headers: { host: "other.example" } }).end(), "response");
  assert.equal(rebound.resume().statusCode, 404);
  assert.deepEqual(tokenRequests(world), []);

  await Promise.allSettled([page(answer), page(answer)]);
  assert.equal((await login.ended).code, 0);
  assert.equal(tokenRequests(world).length, 1);
  await assert.rejects(fetch(login.redirectUri));
});

Deno.test("denied, failed, timed out and cancelled are told apart", async () => {
  await using world = await createWorld({ enrol: false });
  const endings = [];
  for (const [error, title] of [["access_denied", "Sign-in denied"], ["<b>broken", "Sign-in failed"]]) {
    world.cloud.faults.signInError = error;
    const login = await startLogin(world);
    const shown = await page(login.url);
    assert.ok(shown.includes(title) && !shown.includes("<b>"));
    endings.push(await login.ended);
  }
  endings.push(await (await startLogin(world, { args: ["--timeout", "1"] })).ended);
  const controller = new AbortController();
  const cancelled = await startLogin(world, { signal: controller.signal });
  controller.abort(new Error("Interrupted."));
  endings.push(await cancelled.ended);

  [/was denied/, /sign-in failed/, /timed out/, /cancelled/i].forEach((words, index) => {
    assert.match(endings[index].stderr, words);
    assert.notEqual(endings[index].code, 0);
  });
  assert.equal(await world.home.tokens.load(), null);
});

for (const [mode, redirectUri] of [["query", undefined], ["fragment", "https://app.example/signed-in"]]) {
  Deno.test(`the address can be pasted in, with ${mode}`, async () => {
    await using world = await createWorld({ enrol: false });
    world.cloud.clientSecrets.set("app", "s3cret");
    const env = { LATCHKEY_CLIENT_SECRET: "s3cret" };
    const login = await startLogin(world, { args: ["--response-mode", mode], redirectUri, env });
    login.paste(`oops\n"${await visit(login.url)}"\r\n`);
    const { code, stdout, stderr } = await login.ended;
    assert.equal(code, 0, stderr);
    assert.match(stderr, /has no code/);
    assert.doesNotMatch(stdout + stderr, /s3cret/);
  });
}

Deno.test("input that ends on the wrong state fails, unredeemed", async () => {
  await using world = await createWorld({ enrol: false });
  const login = await startLogin(world);
  login.paste((await visit(login.url)).replace("state=", "state=x"));
  assert.match((await login.ended).stderr, /does not belong/);
  assert.deepEqual(tokenRequests(world), []);
});

Deno.test("wrong usage and a taken port are told at once", async () => {
  await using world = await createWorld({ enrol: false });
  const port = await freePort();
  const taken = createServer().listen(port, "127.0.0.1");
  await once(taken, "listening");
  const client = ["--no-browser", "--client-id", "app", "--redirect-uri"];
  const cases = [
    [[], /--client-id/],
    [[...client, `http://localhost:${port}/`], /another program uses the port/],
    [[...client, "https://app.example/", "--response-mode", "form_post"], /loopback/],
    [[...client, "https://app.example/", "--scope", "All"], /Device\.Read/],
    [[...client, "https://app.example/", "--client-secret-file", "hunter2"], /^(?!.*hunter2).*cannot be read/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await cli(world, "login", ...args);
    assert.match(stderr, message);
    assert.equal(code, 2);
  }
  await once(taken.close(), "close");
});

Deno.test("with a dead refresh token the cloud says to sign in, and the door still opens", async () => {
  await using world = await createWorld({ enrol: false });
  const login = await startLogin(world);
  await page(login.url);
  await login.ended;
  await cli(world, "setup");
  world.cloud.revokeTokens("access");
  world.cloud.revokeTokens("refresh");
  assert.match((await cli(world, "cloud", "devices")).stderr, /Sign in again/);
  assert.equal((await cli(world, "unlock")).code, 0);
  assert.equal(world.lock.state, 2);
});

Deno.test("a terminal is asked for the address until it is the right one", async () => {
  await using world = await createWorld({ enrol: false });
  const args = ["login", "--no-browser", "--client-id", "app", "--redirect-uri", "my-app://signed-in"];
  const answers = ["oops", (_, { stdout }) => visit(stdout.trim())];
  const { code, questions } = await world.cli(args, { env: WITHOUT_KEY, answers });
  assert.deepEqual([code, questions.length], [0, 2]);
});
