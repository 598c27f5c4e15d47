import * as fc from "fast-check";
import { withKey } from "../../cli/config/edit.ts";
import { configPath, parseConfig, readConfig } from "../../cli/config/file.ts";
import { listUsers } from "../../server/mod.ts";
import { KEY, startProxy } from "../esphome/support.ts";
import { FRONT, PASSWORD } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";
import { freePort, serveHere } from "./support.ts";

const NO_KEY = { LATCHKEY_PERSONAL_KEY: undefined };
const settings = async (world) => ({ ...(await readConfig(world.env)).values });

/** Runs init on a terminal. Each answer comes with a pattern for its question. */
async function converse(world, flags, script, { env, ...options } = {}) {
  const answers = script.map(([, answer]) => answer);
  const result = await world.cli(["init", ...flags], { env: { ...NO_KEY, ...env }, answers, ...options });
  assert.equal(result.questions.length, script.length, result.stderr);
  script.forEach(([pattern], index) => assert.match(result.questions[index].prompt, pattern, result.stderr));
  return result;
}

function file(world, name, content, mode = 0o600) {
  Deno.writeTextFileSync(`${world.folder}/${name}`, content, { mode });
  return `${world.folder}/${name}`;
}

Deno.test("an owner who slips at every question still ends with a gateway that opens the door", async () => {
  await using world = await createWorld({ enrol: false });
  const port = freePort();
  const { code, stdout, stderr, questions } = await converse(world, ["--port", `${port}`], [
    [/Paste the key/, ""],
    [/Paste the key/, "wrong.key"],
    [/Paste the key/, ` "${world.cloud.personalKey}" `],
    [/Home Assistant/, "maybe"],
    [/Home Assistant/, "No"],
    [/Your name \[pi\]/, ""],
    [/new password/, "short"],
    [/again/, "short"],
    [/Your name/, "Anna"],
    [/new password/, PASSWORD],
    [/again/, "other"],
    [/Your name \[Anna\]/, ""],
    [/new password/, PASSWORD],
    [/again/, PASSWORD],
    [/your network/, "n"],
  ], { env: { SUDO_USER: "pi" } });
  assert.equal(code, 0, stderr);
  assert.ok(questions.every(({ prompt, secret }) => secret === /key|password|again/.test(prompt)));
  assert.ok(![world.cloud.personalKey, PASSWORD].some((secret) => (stdout + stderr).includes(secret)));
  assert.match(stdout, new RegExp(`latchkey serve\n.*http://127.0.0.1:${port}/ +Sign in as Anna`));
  assert.deepEqual(listUsers(world.home)[0].grant.actions, ["read", "lock", "unlock", "open", "admin"]);
  assert.equal(Deno.statSync(configPath(world.env)).mode & 0o777, 0o600);
  assert.deepEqual(world.lock.moves, []);

  await using gateway = await serveHere(world, [], { env: NO_KEY });
  const headers = { authorization: `Basic ${btoa(`anna:${PASSWORD}`)}` };
  const moved = await fetch(`http://127.0.0.1:${port}/api/locks/${FRONT}/unlock`, { method: "POST", headers });
  assert.equal((await moved.json()).state, "unlocked");

  // Again, beside the running gateway: no key, no new user, and nothing changes.
  const before = Deno.readTextFileSync(configPath(world.env));
  const again = await converse(world, [], [[/Home Assistant/, "no"], [/your network.*\[no\]/, ""]]);
  assert.equal(again.code, 0, gateway.output.stderr);
  assert.deepEqual([Deno.readTextFileSync(configPath(world.env)), world.cloud.mobiles.length], [before, 1]);
});

Deno.test("every answer has a flag, and a key from the environment is stored for renewals", async () => {
  await using stack = new AsyncDisposableStack();
  const world = stack.use(await createWorld({ enrol: false }));
  const radio = (await startProxy(world.radio, stack, { key: KEY })).env.LATCHKEY_RADIO;
  const port = freePort();
  const flags = ["--radio", radio, "--esphome-key-file", file(world, "key", KEY), "--mqtt", "none", "--json"];
  flags.push("--user", "anna", "--password-file", file(world, "pw", PASSWORD), "--host", "::1", "--port", `${port}`);
  const { code, stdout, stderr } = await world.cli(["init", ...flags], { radio: undefined, answers: [] });
  assert.equal(code, 0, stderr);
  const { url, user, checks } = JSON.parse(stdout);
  assert.deepEqual([url, user], [`http://[::1]:${port}/`, "anna"]);
  assert.deepEqual(checks.map(({ result }) => result), ["ok", "ok", "ok", "ok"]);
  assert.deepEqual(await settings(world), { "host": "::1", port, radio, "esphome-key": KEY });
  // With no variable at all, other commands renew with the stored key and go through the proxy.
  for (const command of ["setup", "unlock", "doctor"]) {
    assert.equal((await world.cli([command], { env: NO_KEY, radio: undefined })).code, 0, command);
  }
});

Deno.test("without Bluetooth it offers a proxy, and what is left unmended fails it", async () => {
  await using stack = new AsyncDisposableStack();
  const world = stack.use(await createWorld({ enrol: false }));
  const radio = (await startProxy(world.radio, stack, { key: KEY })).env.LATCHKEY_RADIO;
  const flags = ["--mqtt", "none", "--host", "127.0.0.1", "--port", `${freePort()}`, "--user", "anna"];
  flags.push("--password-file", file(world, "pw", PASSWORD), "--personal-key-file", "-");
  const options = { radio: undefined, stdin: world.cloud.personalKey };
  const left = await converse(world, flags, [[/number/, "9"], [/number/, "3"]], options);
  assert.equal(left.code, 1);
  assert.match(left.stdout, /Still to mend: bluetooth\./);
  const mended = await converse(world, flags, [
    [/number/, "2"],
    [/proxy's name/, "not an address"],
    [/proxy's name/, radio.replace("esphome://", "")],
    [/proxy's key/, "too short"],
    [/proxy's key/, KEY],
  ], options);
  assert.equal(mended.code, 0, mended.stderr);
  assert.equal((await settings(world)).radio, radio);
});

Deno.test("it enables and restarts the service, waits for it, and says when it does not start", async () => {
  await using world = await createWorld();
  const calls = `${world.folder}/calls`;
  const script = `#!/bin/sh\necho "$@" >>${calls}\n[ ! -e ${calls}.fail ] || { echo masked >&2; exit 1; }\n`;
  const env = { LATCHKEY_SYSTEMCTL: file(world, "systemctl", script, 0o700) };
  await using gateway = await serveHere(world, ["--port", "0"]);
  const init = (...flags) => world.cli(["init", "--port", new URL(gateway.url).port, ...flags], { env });
  assert.equal((await init("--no-service")).code, 0);
  assert.throws(() => Deno.statSync(calls), Deno.errors.NotFound);
  assert.match((await init()).stderr, /OK: service: running/);
  assert.equal(Deno.readTextFileSync(calls), "enable latchkey.service\nrestart latchkey.service\n");
  file(world, "calls.fail", "");
  const { code, stderr } = await init();
  assert.equal(code, 1);
  assert.match(stderr, /did not start \(masked\)[^]*journalctl/);
});

Deno.test("flags that cannot work are refused before anything is enrolled or written", async () => {
  await using world = await createWorld({ enrol: false });
  for (
    const [flags, message, env] of [
      [["--port", "0"], /--port takes/],
      [["--radio", "wifi"], /--radio takes/],
      [["--mqtt", "mqtt://a:hunter2@127.0.0.1"], /password in --mqtt's URL/],
      [["--mqtt-allow", "lock"], /needs --mqtt/],
      [["--esphome-key-file", "x"], /goes with --radio/],
      [[], /--personal-key-file/, NO_KEY],
    ]
  ) {
    const { code, stderr } = await world.cli(["init", ...flags], { env });
    assert.ok(code === 2 && !stderr.includes("hunter2"), stderr);
    assert.match(stderr, message);
  }
  assert.deepEqual([world.cloud.mobiles, await readConfig(world.env)], [[], undefined]);
});

Deno.test("changing a key keeps the owner's comments, other keys and tables", async () => {
  const text = '# mine\nlock = [\n  "a",\n]\nport = 1\n\n# open\n[access]\napi = ["token"]\n';
  const file = await parseConfig("l.toml", text);
  assert.equal(withKey(file, "port", 2), text.replace("port = 1", "port = 2"));
  assert.equal(withKey(file, "lock", undefined), text.replace('lock = [\n  "a",\n]\n', ""));
  assert.equal(withKey(file, "host", "::"), text.replace("port = 1\n", 'port = 1\nhost = "::"\n'));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("lock", "port", "mqtt-password"),
      fc.string({ unit: "binary" }),
      async (key, value) => {
        const { values } = await parseConfig("l.toml", withKey(file, key, value));
        assert.deepEqual({ ...values }, { ...file.values, [key]: value });
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});
