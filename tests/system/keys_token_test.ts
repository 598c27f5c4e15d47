// The device key in a PKCS#11 token: Debian's SoftHSM, through the real pkcs11-tool.
import { Buffer } from "node:buffer";
import { cp } from "node:fs/promises";
import { openHome } from "../../home/mod.ts";
import { FILES, KEY, POINT } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { bundleCli, cliRuntimes } from "./support/bun.ts";
import { isRunning, run, tempFolder } from "./support/drivers.ts";
import { createSite } from "./support/site.ts";
import { checkTokenKey, MODULE, PIN, softToken, URI } from "./support/softhsm.ts";

const WRONG = { LATCHKEY_TOKEN_PIN: "wrong-pin" };

async function door(stack, { enrol = true, ...options } = {}) {
  const world = stack.use(await createWorld({ enrol: false, ...options }));
  const token = await softToken(stack);
  const env = { ...world.env, ...token.env, LATCHKEY_TOKEN_PIN: PIN };
  const cli = async (args, extra) => {
    const result = await world.cli(args, { env: { ...env, ...extra } });
    assert.doesNotMatch(result.stdout + result.stderr + token.calls(), /right-pin|wrong-pin/);
    return result;
  };
  const ok = async (args, extra) => {
    const { code, stdout, stderr } = await cli(args, extra);
    assert.equal(code, 0, stderr);
    return args.includes("--json") ? JSON.parse(stdout) : stdout;
  };
  const fails = async (args, message, extra) => {
    const { code, stderr } = await cli(args, extra);
    assert.match(stderr, message);
    assert.notEqual(code, 0);
  };
  const file = (name, text) => (Deno.writeTextFileSync(`${world.folder}/${name}`, text), `${world.folder}/${name}`);
  const privateKeys = async () => (await token.asUser("-O")).match(/^Private Key/gm)?.length ?? 0;
  if (enrol) await ok(["setup", "--pkcs11", URI]);
  return { world, token, env, ok, fails, file, privateKeys };
}

Deno.test("a key made in the token opens the door, and a copy of the home without the token opens nothing", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, token, env, ok, fails, privateKeys } = await door(stack, { enrol: false });
  // A setup that fails in the cloud, and one that is repeated, make no second key.
  await fails(["setup", "--pkcs11", URI], /personal/i, { LATCHKEY_PERSONAL_KEY: "wrong.key" });
  const { pkcs11 } = await ok(["setup", "--pkcs11", URI, "--json"]);
  const id = /;id=([%\da-f]+)/.exec(pkcs11)[1].replaceAll("%", "");
  assert.match(await token.asUser("-O", "-y", "privkey"), RegExp(`ID: +${id}\n.*\n.*never extractable`));
  assert.ok((await ok(["setup"])).includes(pkcs11));
  assert.equal((await ok(["setup", "--pkcs11", pkcs11, "--json"])).registered, false);
  assert.deepEqual([await privateKeys(), world.cloud.mobiles.length], [1, 1]);
  await ok(["unlock"]);
  await fails(["key", "export"], /in a token, and cannot be copied/);

  const LATCHKEY_HOME = `${world.folder}/copy`;
  await cp(env.LATCHKEY_HOME, LATCHKEY_HOME, { recursive: true });
  assert.ok(!Buffer.from(await Deno.readFile(`${LATCHKEY_HOME}/home.db`)).includes(PIN));
  // The thief knows the PIN, and has a token of the same name.
  const other = await softToken(stack);
  await fails(["lock"], /"front door" is not there/, { LATCHKEY_HOME, ...other.env });
  assert.deepEqual([other.logins(), world.lock.moves], [0, ["unlock"]]);
});

Deno.test("an enrolled key moves into the token, and leaves no trace in the home", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, token, env, ok, fails, file, privateKeys } = await door(stack, { enrol: false });
  const key = ["--key", file("key", FILES.sec1)];
  const holdsKey = () =>
    [...Deno.readDirSync(env.LATCHKEY_HOME)].some(({ name }) =>
      Buffer.from(Deno.readFileSync(`${env.LATCHKEY_HOME}/${name}`)).includes(KEY.toScalar())
    );
  const { mobileId } = await ok(["setup", ...key, "--json"]);
  await fails(["setup", "--pkcs11", URI], /enrolled with another key/);
  assert.deepEqual([holdsKey(), await privateKeys()], [true, 0]);

  for (const _ of ["first", "again"]) {
    assert.equal((await ok(["setup", "--pkcs11", URI, ...key, "--json"])).mobileId, mobileId);
  }
  assert.deepEqual([holdsKey(), await privateKeys()], [false, 1]);
  assert.ok((await token.asUser("-O")).includes(POINT));
  await ok(["unlock"]);
  assert.deepEqual(world.lock.moves, ["unlock"]);
});

Deno.test("a copy of the key that a restore left in the home is named when the key moves into the token", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, env, ok, file } = await door(stack, { enrol: false });
  const key = ["--key", file("key", FILES.sec1)];
  const backup = `${world.folder}/saved`;
  for (const args of [["setup", ...key], ["backup", backup], ["restore", backup, "--yes"]]) await ok(args);
  const { code, stderr } = await world.cli(["setup", "--pkcs11", URI, ...key], { env });
  assert.equal(code, 0, stderr);
  assert.match(stderr, /before-restore\.backup is from a restore, and may hold a device key/);
});

Deno.test("a key that the token has is taken by its id or label, if it fits", async () => {
  await using stack = new AsyncDisposableStack();
  const { token, ok, fails, file, privateKeys } = await door(stack, { enrol: false });
  const make = (curve, id, label, ...more) =>
    token.asUser("-k", "--key-type", `EC:${curve}`, "-d", id, "-a", label, ...more);
  await make("prime256v1", "01", "good");
  await make("secp384r1", "02", "twin");
  await make("prime256v1", "03", "twin", "--extractable");
  const setup = (path) => ["setup", "--pkcs11", `pkcs11:${path}?module-path=${MODULE}`];
  await fails(setup("id=%02"), /not on P-256/);
  await fails(setup("id=%03"), /extractable/);
  await fails(setup("object=twin"), /any of 2/);
  await fails(setup("object=other;id=%01"), /another object/);
  await fails([...setup("id=%01"), "--key", file("key", FILES.sec1)], /never replaced/);
  await token.addToken("spare", 1);
  await fails(setup("object=good"), /Several tokens/);
  assert.match((await ok([...setup("token=front door;object=good"), "--json"])).pkcs11, /id=%01;/);
  await ok(["unlock"]);
  assert.equal(await privateKeys(), 3);

  await token.asUser("--delete-object", "-y", "privkey", "-d", "01");
  await fails(["lock"], /has no key under the id 01/);
  await make("prime256v1", "01", "good");
  await fails(["lock"], /has another key/);
});

Deno.test("what is missing is named: the PIN, its file, the module, the tool and the token", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, token, ok, fails, file } = await door(stack);
  await fails(["unlock"], /needs its PIN/, { LATCHKEY_TOKEN_PIN: "" });
  await fails(["unlock"], /Install the opensc package/, { PATH: world.folder });
  await fails(["setup", "--pkcs11", `pkcs11:?module-path=${world.folder}/none.so`], /module cannot be loaded/);
  await fails(["setup", "--pkcs11", `${URI}&pin-value=${PIN}`], /must not hold the PIN/);
  await fails(["setup", "--pkcs11", URI, "--pin-file", PIN], /PIN file cannot be read/);
  await fails(["setup", "--pkcs11", URI, "--pin-file", world.folder], /plain file/);
  await ok(["setup", "--pkcs11", URI, "--pin-file", file("a; b&c?", `\ufeff${PIN}\r\n`)], WRONG);
  await ok(["status"], WRONG);
  await Deno.remove(`${token.folder}/tokens`, { recursive: true });
  await Deno.mkdir(`${token.folder}/tokens`);
  await fails(["unlock"], /is not there.*Tokens found: none/);
  assert.deepEqual(world.lock.moves, []);
});

Deno.test("a wrong PIN is tried once, by all locks and restarts together, until a person asks", async () => {
  await using stack = new AsyncDisposableStack();
  const locks = ["24310217-004711", "24310217-004712", "24310217-004713"].map((serial) => ({ serial, name: serial }));
  const { world, token, env, ok, fails } = await door(stack, { locks });
  const before = token.logins();
  for (const _ of ["start", "restart"]) {
    await using home = await openHome({ env: { ...env, ...WRONG }, radio: world.radio });
    await Promise.all(locks.map(async ({ serial }) => {
      await assert.rejects((await home.lock(serial, { link: "held" })).unlock(), /refused (the|this) PIN/);
    }));
  }
  await fails(["setup", "--pkcs11", URI], /refused this PIN before/, WRONG);
  assert.equal(token.logins() - before, 1);

  // Another PIN is tried at once, and its success does not pardon the wrong one.
  await ok(["unlock", locks[0].serial]);
  await fails(["lock", locks[0].serial], /refused this PIN before/, WRONG);
  await fails(["setup", "--retry-pin"], /refused the PIN/, WRONG);
  assert.equal(token.logins() - before, 3);

  await token.asUser("--change-pin", "--new-pin", WRONG.LATCHKEY_TOKEN_PIN);
  await ok(["setup", "--retry-pin"], WRONG);
  await ok(["lock", locks[0].serial], WRONG);
});

Deno.test("a wrong PIN whose refusal never arrived is not tried again either", async () => {
  await using stack = new AsyncDisposableStack();
  const { token, ok, fails } = await door(stack);
  await token.wrapTool('case "$*" in *--login*) /usr/bin/pkcs11-tool "$@" 2>/dev/null; exit 1;; esac');
  await fails(["unlock"], /token failed/, WRONG);
  await token.wrapTool();
  const before = token.logins();
  await fails(["unlock"], /counts a wrong PIN/, WRONG);
  assert.equal(token.logins(), before);
  await ok(["setup", "--retry-pin"]);
  await ok(["unlock"]);
});

Deno.test("a module that hangs is killed, blocks nothing, and is named within the move's deadline", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, token, env, file } = await door(stack);
  const source = file("hang.c", "#include <unistd.h>\nlong C_GetFunctionList(void *list) { return sleep(120); }\n");
  await run("gcc", ["-shared", "-fPIC", "-o", `${world.folder}/hang.so`, source]);
  await token.wrapTool(`set -- "$@" --module ${world.folder}/hang.so`);
  const before = token.calls().length;
  await using home = await openHome({ env, radio: world.radio });
  const lock = await home.lock();
  const ended = [];
  const hurried = lock.unlock({ timeoutMs: 5000 }).catch((error) => ended.push(error.message));
  const patient = lock.unlock().catch((error) => ended.push(error.message));
  await until(() => token.calls().length > before);
  const pid = parseInt(token.calls()[before]);
  assert.deepEqual([isRunning(pid), home.locks().length, ended], [true, 1, []]);
  await Promise.all([hurried, patient]);
  assert.match(ended[0], /Gave up after 5 s.*token/);
  assert.match(ended[1], /token did not answer within 8 s/);
  await until(() => !isRunning(pid));
  assert.deepEqual(world.lock.moves, []);

  await token.wrapTool();
  await lock.unlock();
  assert.deepEqual(world.lock.moves, ["unlock"]);
});

Deno.test("the token works under Bun", async () => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  await bundleCli(folder);
  await checkTokenKey(await createSite(stack, cliRuntimes(() => folder).Bun()), await softToken(stack), FILES.pkcs8);
});
