import * as fc from "fast-check";
import { convertSignature, CURVES, PrivateKey, readKey, writeKey } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import { check, damage, orKeyError } from "./properties.ts";
import { derOf, FILES, hex, KEY, PASSWORD, SIGNATURE, utf8 } from "./support.ts";

// Under every curve's order. Small scalars, with their leading zeros, come up often.
const scalars = fc.bigInt({ min: 1n, max: 2n ** 255n });
const keys = fc.tuple(scalars, fc.constantFrom(...CURVES)).map((parts) => PrivateKey.fromScalar(...parts));
const encodings = ["binary", "hex", "base64", "base64url"];
const forms = (format, choices) => choices.map((encoding) => ({ format, encoding }));

Deno.test("a private key survives every form", async () => {
  const all = [
    ...forms("pkcs8", ["pem", ...encodings]),
    ...forms("sec1", ["pem", ...encodings]),
    ...forms("raw", encodings),
  ];
  await check(150, keys, fc.constantFrom(...all, { format: "jwk" }, { format: "xml" }), async (key, form) => {
    const written = writeKey(key, form);
    // The base64 of a tiny scalar is a row of A's, which counts as hex.
    fc.pre(!(form.encoding?.startsWith("base64") && /^[\da-fx-]+$/i.test(written)));
    const read = await readKey(written, form.format === "raw" ? { curve: key.curve } : {});
    assert.deepEqual(read.toJwk(), key.toJwk());
  });
});

Deno.test("a public key survives every form", async () => {
  const all = [...forms("spki", ["pem", ...encodings]), ...forms("raw", encodings)];
  const compressed = all.map((form) => ({ ...form, compressed: true }));
  await check(
    100,
    keys,
    fc.constantFrom(...all, ...compressed, { format: "jwk" }),
    async ({ publicKey, curve }, form) => {
      const needsCurve = form.format === "raw" && form.compressed;
      assert.deepEqual(
        (await readKey(writeKey(publicKey, form), needsCurve ? { curve } : {})).toJwk(),
        publicKey.toJwk(),
      );
    },
  );
});

Deno.test("a signature converts both ways, and matches its data only", async () => {
  await check(25, keys, fc.uint8Array(), fc.constantFrom("SHA-256", "SHA-384", "SHA-512"), (key, data, hash) => {
    const der = key.sign(data, { hash });
    const raw = convertSignature(der, key.curve, "raw");
    assert.deepEqual(convertSignature(raw, key.curve, "der"), der);
    assert.equal(key.publicKey.verify(data, raw, { hash }), true);
    assert.equal(key.publicKey.verify(Uint8Array.of(...data, 0), der, { hash }), false);
  });
});

Deno.test("both sides agree on a secret of the curve's full width", async () => {
  await check(20, keys, scalars, (ours, scalar) => {
    const theirs = PrivateKey.fromScalar(scalar, ours.curve);
    const secret = ours.agree(theirs.publicKey);
    assert.deepEqual(secret, theirs.agree(ours.publicKey));
    assert.equal(secret.length, Math.ceil(ours.bits / 8));
  });
});

Deno.test("a damaged file gives a KeyError or the same key, never another key", async () => {
  const ders = ["sec1", "pkcs8", "explicit", "spki", "certificate"].map((name) => derOf(FILES[name]));
  const texts = [FILES.pkcs8, FILES.legacy, writeKey(KEY, { format: "jwk" }), writeKey(KEY, { format: "xml" })];
  await check(2000, damage([...ders, ...texts.map(utf8)]), async (bytes) => {
    const key = await orKeyError(() => readKey(bytes, { password: PASSWORD }));
    assert.ok(!key || key.publicKey.equals(KEY.publicKey));
  });
});

Deno.test("damaged encryption parameters give a KeyError or the same key", async () => {
  await check(150, damage([FILES.aes192, FILES.des3, FILES.scrypt].map(derOf)), async (bytes) => {
    const key = await orKeyError(() => readKey(bytes, { password: PASSWORD }));
    assert.ok(!key || key.publicKey.equals(KEY.publicKey));
  });
});

Deno.test("a damaged signature never verifies", async () => {
  await check(200, damage([hex(SIGNATURE)]), async (bytes) => {
    fc.pre(bytes.toHex() !== SIGNATURE);
    assert.ok(!await orKeyError(() => KEY.publicKey.verify(utf8("sample"), bytes)));
  });
});

Deno.test("noise raises nothing but a KeyError", async () => {
  const noise = fc.oneof(fc.uint8Array({ maxLength: 200, size: "max" }), fc.string({ unit: "binary" }), fc.json());
  await check(500, noise, async (input) => void await orKeyError(() => readKey(input)));
});
