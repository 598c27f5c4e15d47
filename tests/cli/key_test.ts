import { createHash } from "node:crypto";
import { join } from "node:path";
import { PrivateKey, readKey, writeKey } from "../../keys/mod.ts";
import { derOf, FILES, hex, KEY, PASSWORD, POINT, R, S, SCALAR, SIGNATURE, utf16, utf8 } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

/** A world with a folder of files. In a command line, `@name` is the path of one of them. */
async function desk(files = {}, worldOptions = { enrol: false }) {
  const world = await createWorld(worldOptions);
  const path = (name) => join(world.folder, name);
  for (const [name, content] of Object.entries({ ...FILES, password: `${PASSWORD}\n`, data: "sample", ...files })) {
    Deno.writeFileSync(path(name), typeof content === "string" ? utf8(content) : content, { mode: 0o644 });
  }
  const run = (line, options) => world.cli(line.split(" ").map((word) => word.replace(/^@(.*)/, path("$1"))), options);
  return {
    world,
    path,
    run,
    read: (name) => Deno.readTextFileSync(path(name)),
    mode: (name) => Deno.statSync(path(name)).mode & 0o777,
    async ok(line, options) {
      const result = await run(line, options);
      assert.equal(result.code, 0, `${line}: ${result.stderr}`);
      return line.includes("--json") ? JSON.parse(result.stdout) : result.stdout;
    },
    async fails(line, message, options) {
      const { code, stdout, stderr } = await run(line, options);
      assert.notEqual(code, 0, line);
      assert.match(stderr, message);
      for (const secret of [SCALAR, PASSWORD]) assert.ok(!(stdout + stderr).includes(secret), line);
      return code;
    },
    [Symbol.asyncDispose]: () => world[Symbol.asyncDispose](),
  };
}

Deno.test("key show describes a key and prints no private part", async () => {
  await using d = await desk();
  const thumbprint = KEY.publicKey.thumbprint();
  const facts = { type: "private", curve: "P-256", bits: 256, publicKey: POINT, thumbprint };
  assert.deepEqual(await d.ok("key show @sec1 --json"), {
    ...facts,
    format: "sec1",
    encoding: "pem",
    encrypted: false,
  });
  assert.deepEqual((await d.ok("key show -", { stdin: FILES.pkcs8 })).trimEnd().split("\n"), [
    "Type        private elliptic-curve key",
    "Curve       P-256",
    "Size        256 bits",
    "Format      pkcs8, pem",
    "Encrypted   no",
    `Public key  ${POINT}`,
    `Thumbprint  ${thumbprint}`,
  ]);
  assert.equal((await d.ok("key show @certificate --json")).type, "public");
});

Deno.test("a raw key is read as P-256 only with a word about it", async () => {
  await using d = await desk({ raw: SCALAR, long: "01".repeat(48) });
  const assumed = await d.run("key show @raw --json");
  assert.equal(JSON.parse(assumed.stdout).publicKey, POINT);
  assert.match(assumed.stderr, /read as P-256/);
  const named = await d.run("key show @raw --curve secp256k1 --json");
  assert.deepEqual([JSON.parse(named.stdout).curve, named.stderr], ["secp256k1", ""]);
  await d.fails("key show @long", /P-384, brainpoolP384r1.*--curve/);
});

Deno.test("a password comes from a file, the environment or a prompt", async () => {
  await using d = await desk({ windows: utf16(`\ufeff${PASSWORD}\r\nnotes\r\n`), blank: "\nx", latin: hex("73e973") });
  const env = { LATCHKEY_KEY_PASSWORD: PASSWORD };
  await d.ok("key show @aes256 --password-file @password", { env: { LATCHKEY_KEY_PASSWORD: "loses to the file" } });
  await d.ok("key show @aes256 --password-file @windows");
  await d.ok("key show @aes256 --password-file -", { stdin: PASSWORD });
  await d.ok("key show @aes256", { env });
  await d.ok("key show @aes256", { answers: [PASSWORD] });
  await d.fails("key show @aes256", /needs a password.*--password-file.*LATCHKEY_KEY_PASSWORD/);
  await d.fails("key show @aes256 --password-file @data", /password is wrong/);
  await d.fails("key show @aes256 --password-file @blank", /first line is empty/);
  await d.fails("key show @aes256 --password-file @latin", /Save it as UTF-8/);
  await d.fails(`key show @aes256 --password-file ${PASSWORD}`, /Cannot read the password file/);
  assert.equal(await d.fails(`key show @aes256 --password ${PASSWORD}`, /--password/), 2);
});

Deno.test("a file that cannot serve is named, but a pasted key is not repeated", async () => {
  await using d = await desk({ huge: new Uint8Array(2 ** 20 + 1) });
  await d.fails("key show @absent", /absent: there is no such file/);
  await d.fails("key show @.", /it is a folder/);
  await d.fails("key show @huge", /over 1 MiB/);
  await d.fails("key sign @rsa @data", /rsa: This key is RSA/);
  await d.fails(`key show ${SCALAR}`, /never the key itself/);
  await d.fails(`setup --key ${d.world.env.LATCHKEY_PERSONAL_KEY}`, /never the key itself/);
});

Deno.test("key new writes a private file, and replaces one only when told to", async () => {
  await using d = await desk();
  const made = await d.ok("key new --curve secp384r1 --out @new --json");
  assert.deepEqual([made.curve, made.file, made.key, d.mode("new")], ["P-384", d.path("new"), undefined, 0o600]);
  assert.equal((await readKey(d.read("new"))).publicKey.toPoint().toHex(), made.publicKey);

  await d.fails("key new --out @sec1", /exists already.*--force/);
  assert.equal(d.read("sec1"), FILES.sec1);
  await d.ok("key new --out @sec1 --force");
  assert.deepEqual([d.read("sec1").split("\n")[0], d.mode("sec1")], ["-----BEGIN PRIVATE KEY-----", 0o600]);

  Deno.symlinkSync(d.path("pkcs8"), d.path("link"));
  await d.fails("key new --out @link --force", /not a plain file/);
  await d.fails("key new --out @absent/new", /Cannot write.*no such file or folder/);
  assert.equal(d.read("pkcs8"), FILES.pkcs8);
});

Deno.test("key new takes a scalar, and a password that is typed twice", async () => {
  await using d = await desk({ scalar: `0x${SCALAR}\n`, one: "1", zero: "0" });
  assert.equal(await d.ok("key new --scalar @scalar --format sec1"), FILES.sec1);
  assert.equal(await d.ok("key new --scalar @one --format raw"), `${"1".padStart(64, "0")}\n`);
  await d.fails("key new --scalar @zero", /out of range/);
  await d.fails("key new --scalar @data", /number in hex/);

  const pem = await d.ok("key new --scalar @scalar --encrypt", { answers: [PASSWORD, PASSWORD] });
  assert.match(pem, /ENCRYPTED/);
  assert.deepEqual((await readKey(pem, { password: PASSWORD })).toJwk(), KEY.toJwk());
  await d.fails("key new --encrypt --out @new", /passwords differ/, { answers: ["one", "two"] });
  assert.throws(() => d.read("new"), Deno.errors.NotFound);
  assert.match(await d.ok("key new --password-file @password"), /ENCRYPTED/);
});

Deno.test("key convert writes each form", async () => {
  await using d = await desk({ signature: SIGNATURE });
  assert.equal(await d.ok("key convert @sec1"), FILES.pkcs8);
  assert.equal(await d.ok("key convert @certificate"), FILES.spki);
  assert.equal(await d.ok("key convert @sec1 --compressed"), FILES.spkiCompressed);
  assert.equal(await d.ok("key convert @sec1 --public --format raw"), `${POINT}\n`);
  assert.deepEqual(JSON.parse(await d.ok("key convert @sec1 --public --format jwk")), KEY.publicKey.toJwk());
  assert.equal((await d.ok("key convert @pkcs8 --format xml --json")).key, writeKey(KEY, { format: "xml" }));
  await d.ok("key convert @pkcs8 --format sec1 --encoding der -o @der");
  assert.deepEqual([Deno.readFileSync(d.path("der")), d.mode("der")], [derOf(FILES.sec1), 0o600]);
  assert.equal(await d.ok("key convert @signature --signature --format raw"), `${R}${S}\n`);
});

Deno.test("key convert changes a password, and says when it drops one", async () => {
  await using d = await desk();
  const dropped = await d.run("key convert @des3 --password-file @password");
  assert.equal(dropped.stdout, FILES.pkcs8);
  assert.match(dropped.stderr, /no password/);
  await d.ok("key convert @des3 --password-file @password --new-password-file @data --out @des3 --force");
  assert.equal((await d.ok("key show @des3 --password-file @data --json")).encrypted, true);
  const kept = await d.ok("key convert @legacy --password-file - --encrypt", { stdin: PASSWORD });
  assert.match(kept, /BEGIN ENCRYPTED/);
  assert.deepEqual((await readKey(kept, { password: PASSWORD })).toJwk(), KEY.toJwk());
});

Deno.test("key sign signs a file, standard input or a ready hash", async () => {
  await using d = await desk();
  const digest = createHash("sha256").update("sample").digest("hex");
  assert.equal(await d.ok("key sign @sec1 @data"), `${SIGNATURE}\n`);
  assert.equal(await d.ok("key sign @sec1 --format raw", { stdin: "sample" }), `${R}${S}\n`);
  assert.equal(await d.ok(`key sign @sec1 --digest ${digest} --encoding base64`), `${hex(SIGNATURE).toBase64()}\n`);
  const { signature, hash } = await d.ok("key sign @sec1 @data --hash sha512 --json");
  assert.deepEqual([hash, KEY.publicKey.verify(utf8("sample"), signature, { hash })], ["SHA-512", true]);
  await d.fails("key sign @spki @data", /only a public key/);
});

Deno.test("key verify has one exit code for a mismatch and another for an unreadable signature", async () => {
  await using d = await desk({ good: hex(SIGNATURE), cut: SIGNATURE.slice(0, -2) });
  assert.equal((await d.ok("key verify @certificate @good @data --json")).valid, true);
  const mismatch = await d.run("key verify @spki @good @password --json");
  assert.deepEqual([mismatch.code, JSON.parse(mismatch.stdout).valid], [6, false]);
  assert.equal(await d.fails("key verify @spki @cut @data", /signature cannot be read/), 1);
});

Deno.test("key agree gives the shared secret, on one curve only", async () => {
  const peer = PrivateKey.generate();
  const files = {
    peer: writeKey(peer.publicKey, { format: "raw", compressed: true }),
    k1: writeKey(PrivateKey.generate("secp256k1").publicKey),
  };
  await using d = await desk(files);
  await d.ok("key agree @sec1 @peer --out @secret");
  assert.deepEqual([d.read("secret"), d.mode("secret")], [`${peer.agree(KEY.publicKey).toHex()}\n`, 0o600]);
  await d.fails("key agree @sec1 @k1", /k1: The key is on secp256k1, where P-256/);
});

Deno.test("key show and key convert take RSA, DSA and Ed25519, and setup refuses them by name", async () => {
  await using d = await desk({ binary: Uint8Array.fromBase64(FILES.pvkEncrypted) });
  const { kind, bits, format, encrypted } = await d.ok("key show @binary --password-file @password --json");
  assert.deepEqual([kind, bits, format, encrypted], ["RSA", 512, "pvk", true]);
  assert.match(await d.ok("key show @dsa"), /^Type +private DSA key\nSize +1024 bits/);
  assert.equal(await d.ok("key convert @pvk --format pkcs1"), FILES.rsa);
  assert.equal(await d.ok("key convert @rsa --format pkcs1 --public"), FILES.rsaPublic);
  assert.equal(await d.ok("key convert @pkcs8 --format pkcs1"), FILES.sec1);
  assert.equal(await d.fails("key convert @dsa --format jwk", /DSA keys have no jwk form/), 2);
  await d.fails("key show @rsa --curve P-256", /is RSA, where P-256/);
  for (const name of ["RSA", "DSA", "Ed25519"]) {
    await d.fails(`setup --key @${name.toLowerCase()}`, RegExp(`is ${name}, and the lock takes P-256 only`));
  }
  await d.ok("setup --key @pkcs12Legacy --password-file @password");
  assert.deepEqual((await readKey(d.world.home.exportDeviceKey())).toJwk(), KEY.toJwk());
});

Deno.test("32 raw bytes are Ed25519 only when they are named so", async () => {
  await using d = await desk();
  await d.ok("key convert @ed25519 --format raw -o @seed");
  await d.ok("key convert @ed25519 --format raw --public -o @point");
  assert.match((await d.run("key show @seed")).stderr, /read as P-256.*--kind/);
  assert.equal(await d.ok("key convert @seed --kind ed25519"), FILES.ed25519);
  assert.equal(await d.ok("key convert @seed --curve Ed25519"), FILES.ed25519);
  assert.equal(await d.ok("key convert @point --kind ed25519-public"), await d.ok("key convert @ed25519 --public"));
  await d.fails("key show @rsa --kind ed25519", /is RSA, where Ed25519/);
});

Deno.test("the cipher, the thumbprint's hash and the encodings of scalar and digest can be chosen", async () => {
  await using d = await desk({ ten: "10", decimal: `${BigInt(`0x${SCALAR}`)}\n`, base64: hex(SCALAR).toBase64() });
  const encrypted = await d.ok("key convert @rsa --cipher des3 --password-file @password --encoding hex");
  assert.ok(encrypted.includes("06082a864886f70d0307"));
  assert.equal((await d.ok("key show @sec1 --hash sha1 --json")).thumbprint, KEY.publicKey.thumbprint("SHA-1"));
  for (const name of ["decimal", "base64"]) assert.equal(await d.ok(`key new --scalar @${name}`), FILES.pkcs8);
  await d.fails("key new --scalar @ten", /hex or decimal.*--scalar-encoding/);
  assert.match(await d.ok("key new --scalar @ten --scalar-encoding decimal --format raw"), /^0+a\n$/);

  const digest = createHash("sha1").update("sample").digest();
  const signed = await d.run(`key sign @sec1 --digest ${digest.toString("base64")} -o @signature`);
  assert.match(signed.stderr, /SHA-1 is broken/);
  assert.equal((await d.ok(`key verify @spki @signature --digest ${digest.toString("hex")} --json`)).hash, "SHA-1");
  await d.ok("key verify @spki @signature @data --hash SHA-1");
});

Deno.test("making a key under 224 bits warns", async () => {
  await using d = await desk();
  assert.match((await d.run("key new --curve secp192r1")).stderr, /warning.*192 bits/);
  assert.equal((await d.run("key new --curve secp224r1")).stderr, "");
});

Deno.test("flags that do not go together are wrong usage", async () => {
  await using d = await desk();
  const cases = {
    "key new --curve P-239": /"P-239"/,
    "key new --format spki": /would be lost/,
    "key new --format jwk --encrypt": /Only the pkcs8/,
    "key new --encrypt": /password is needed/,
    "key new --encoding der --json": /--out/,
    "key new --format jwk --encoding hex": /text already/,
    "key convert @sec1 --password-file @password": /add --encrypt/,
    "key convert @spki --encrypt": /Only a private key/,
    "key convert @data --signature": /--format der/,
    "key convert @data --signature --public": /is for keys/,
    "key sign @sec1 @data --hash md5": /SHA-256/,
    "key sign @sec1 --digest abcd": /64 for SHA-256/,
    [`key sign @sec1 --digest ${R} --hash SHA-384`]: /96 for SHA-384/,
    [`key sign @sec1 @data --digest ${R}`]: /not both/,
    "key sign - -": /Only one input/,
  };
  for (const [line, message] of Object.entries(cases)) {
    assert.equal(await d.fails(line, message, { stdin: FILES.sec1 }), 2, line);
  }
});

Deno.test("setup enrols with a key that another tool made", async () => {
  await using d = await desk({ p384: writeKey(PrivateKey.generate("P-384")) });
  await d.fails("setup --key @p384", /on P-384, and the lock takes P-256 only/);
  await d.fails("setup --key @spki", /only a public key/);
  await d.fails("key export --password-file @password", /setup/);

  await d.ok("setup --key @des3 --password-file @password");
  assert.deepEqual((await readKey(d.world.home.exportDeviceKey())).toJwk(), KEY.toJwk());
  await d.ok("unlock");
  assert.deepEqual(d.world.lock.moves, ["unlock"]);
});

Deno.test("an exported key opens the door from a new home, under the same registration", async () => {
  await using d = await desk({}, {});
  await d.fails("key export --out @backup", /password is needed/);
  const exported = await d.run("key export --out @backup --password-file @password --json");
  const { mobileId, publicKey } = JSON.parse(exported.stdout);
  assert.ok(exported.stderr.includes(`--mobile-id ${d.world.home.mobileId}`));
  assert.deepEqual([d.read("backup").split("\n")[0], d.mode("backup")], [
    "-----BEGIN ENCRYPTED PRIVATE KEY-----",
    0o600,
  ]);

  const env = { LATCHKEY_HOME: d.path("new-home"), LATCHKEY_KEY_PASSWORD: PASSWORD };
  await d.fails(`setup --key @sec1 --mobile-id ${mobileId}`, /key/, { env });
  const setup = await d.ok(`setup --key @backup --mobile-id ${mobileId} --json`, { env });
  assert.deepEqual([setup.mobileId, setup.registered], [mobileId, false]);
  assert.equal((await d.ok("key export --json", { env })).publicKey, publicKey);
  await d.ok("unlock", { env });
  assert.deepEqual(d.world.lock.moves, ["unlock"]);
});
