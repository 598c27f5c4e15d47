import * as fc from "fast-check";
import { parseExpiry } from "../../cli/commands/token/expiry.ts";
import { bridgeTokens } from "../../server/access/tokens.ts";
import { addToken } from "../../server/mod.ts";
import { basic, bearer, FRONT, PASSWORD, startGateway } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

function storedText(home) {
  const files = [...Deno.readDirSync(home.path)].filter(({ isFile }) => isFile);
  return files.map(({ name }) => new TextDecoder("latin1").decode(Deno.readFileSync(`${home.path}/${name}`))).join();
}

Deno.test("a token is shown once, stored hashed, and works in a running gateway until it is revoked", async () => {
  await using site = await startGateway({ locks: [{}, {}] });
  const { cli } = site.world;
  const flags = ["--allow", "Open, read", "--lock", "front door", "--expires", "2099-12-24T18:00Z"];
  const { token, ...rest } = JSON.parse((await cli(["token", "add", "cleaner", ...flags, "--json"])).stdout);
  const rights = { actions: ["read", "open"], locks: [FRONT], expiresAt: "2099-12-24T18:00:00.000Z" };
  assert.deepEqual(rest, { name: "cleaner", bridge: false, ...rights });
  assert.deepEqual(await site.read("/api/session", { as: bearer(token) }), { name: "token:cleaner", ...rights });

  const list = await cli(["token", "list"]);
  assert.match(
    list.stdout,
    /cleaner +read,open +Front door +2099-12-2\d \d\d:\d\d\nowner +read,lock,unlock,open +every lock +never/,
  );
  assert.ok(storedText(site.home).includes("cleaner"));
  for (const text of [list.stdout, (await cli(["token", "list", "--json"])).stdout, storedText(site.home)]) {
    assert.ok(!text.includes(token.slice(3)));
  }
  assert.equal((await cli(["token", "revoke", "Cleaner"])).code, 0);
  assert.equal((await site.get("/api/locks", { as: bearer(token) })).status, 401);
});

Deno.test("stdout has the token alone, and stderr says what it may do", async () => {
  await using world = await createWorld();
  const { stdout, stderr } = await world.cli(["token", "add", "laptop"]);
  assert.match(stdout, /^lk_[0-9a-f]{64}\n$/);
  assert.match(stderr, /may read, lock, unlock, open on every lock, with no expiry/);
  const bridge = await world.cli(["token", "add", "hub", "--bridge"]);
  assert.deepEqual(bridgeTokens(world.home).map(({ name, secret }) => [name, secret]), [["hub", bridge.stdout.trim()]]);
});

Deno.test("a mistake makes no token, and names the cure", async () => {
  await using world = await createWorld();
  addToken(world.home, "taken", { actions: ["read"] });
  for (
    const [args, cure] of [
      [["add", "a", "--allow", "read,pull"], /one of read, lock, unlock, open/],
      [["add", "a", "--allow", ""], /one of read/],
      [["add", "a", "--lock", "Attic"], /Attic/],
      [["add", "a", "--lock", ""], /No lock goes by/],
      [["add", "a", "--expires", ""], /takes a span/],
      [["add", "a", "--expires", "2020-01-01"], /has passed/],
      [["add", "a:b"], /cannot be a name/],
      [["add", "\x1b[2J"], /cannot be a name/],
      [["add", "TAKEN", "--bridge"], /Revoke it/],
      [["revoke", "lk_secret"], /token list/],
    ]
  ) {
    const { code, stdout, stderr } = await world.cli(["token", ...args]);
    assert.ok(code !== 0 && stdout === "", args.join(" "));
    assert.match(stderr, cure);
    assert.ok(!stderr.includes("\x1b") && !stderr.includes("lk_secret"));
  }
  assert.equal(JSON.parse((await world.cli(["token", "list", "--json"])).stdout).length, 1);
});

Deno.test("an expired token is listed as such, and its name is free", async () => {
  await using world = await createWorld();
  addToken(world.home, "guest", { actions: ["read"], expiresAt: 1 }, { bridge: true });
  assert.deepEqual(bridgeTokens(world.home), []);
  assert.match((await world.cli(["token", "list"])).stdout, /guest \(bridge\).*expired/);
  assert.equal((await world.cli(["token", "add", "guest"])).code, 0);
  assert.doesNotMatch((await world.cli(["token", "list"])).stdout, /expired/);
});

Deno.test("--expires takes spans, weekdays, dates and times", () => {
  const wednesday = new Date(2031, 11, 24, 9).getTime();
  const local = (...parts) => new Date(2031, 11, ...parts).getTime();
  const expected = {
    "90m": wednesday + 5_400_000,
    "2w": wednesday + 14 * 86_400_000,
    "Friday": local(27),
    "wed": local(25),
    "tuesday": local(31),
    "2031-12-24": local(25),
    "2031-12-24 18:00": local(24, 18),
    "2031-12-30T18:00:30+02:00": Date.UTC(2031, 11, 30, 16, 0, 30),
  };
  for (const [text, at] of Object.entries(expected)) assert.equal(parseExpiry(text, wednesday), at, text);
  for (const text of ["3", "3M", "0d", "-1d", "1.5h", "2032-02-30", "2032-13-01", "01/02/2032", "2032-01-01T25:00"]) {
    assert.throws(() => parseExpiry(text, wednesday), { name: "UsageError" }, text);
  }
  const nearMiss = fc.stringMatching(/^(\d{1,7}[a-z]|\d{4}-[01]\d-[0-3]\d(T[0-2]\d:\d\dZ?)?)$/);
  fc.assert(
    fc.property(fc.oneof(fc.string(), nearMiss), (text) => {
      try {
        return new Date(parseExpiry(text, wednesday)).getTime() > wednesday;
      } catch (error) {
        return error.name === "UsageError";
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a user is added, given a new password and removed while the gateway runs", async () => {
  await using site = await startGateway();
  const { cli } = site.world;
  const status = async (password) => (await site.get("/api/locks", { as: basic("anna", password) })).status;
  assert.equal((await cli(["user", "add", "anna", "--allow", "read"], { answers: [PASSWORD, PASSWORD] })).code, 0);
  assert.equal(await status(PASSWORD), 200);
  const [{ createdAt: _, ...listed }] = JSON.parse((await cli(["user", "list", "--json"])).stdout);
  assert.deepEqual(listed, { name: "anna", actions: ["read"], locks: null, expiresAt: null });
  assert.ok(!storedText(site.home).includes(PASSWORD));

  assert.equal((await cli(["user", "password", "anna", "--password-file", "-"], { stdin: "another one\r\n" })).code, 0);
  assert.equal(await status("another one"), 200);
  assert.equal((await cli(["user", "remove", "anna"])).code, 0);
  assert.equal(await status("another one"), 401);
  assert.match((await cli(["user", "remove", "anna"])).stderr, /user list/);
});

Deno.test("a user needs a sound password, and nothing prompts without a terminal", async () => {
  await using world = await createWorld();
  const add = (options, ...flags) => world.cli(["user", "add", "anna", ...flags], options);
  assert.match((await add({})).stderr, /--password-file/);
  assert.match((await add({ answers: [PASSWORD, "other"] })).stderr, /differ/);
  assert.match((await add({ stdin: "short" }, "--password-file", "-")).stderr, /8 to 256/);
  assert.match((await add({ stdin: `${PASSWORD} \n` }, "--password-file", "-")).stderr, /end with a space/);
  assert.equal((await world.cli(["user", "list", "--json"])).stdout.trim(), "[]");
});
