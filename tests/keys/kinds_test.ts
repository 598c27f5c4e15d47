// RSA, DSA and Ed25519, the PVK and PKCS#12 containers, the rare curves, and typed numbers.
import { inspect } from "node:util";
import * as fc from "fast-check";
import { calculateJwkThumbprint } from "jose";
import {
  ALL_CURVES,
  CURVES,
  encryptAnyKey,
  inspectAnyKey,
  inspectKey,
  PrivateKey,
  readAnyKey,
  readDigest,
  readKey,
  readScalar,
  writeAnyKey,
} from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import { check, damage, orKeyError } from "./properties.ts";
import { derOf, FILES, hex, KEY, PASSWORD, refuses, SCALAR, tlv, utf16, utf8 } from "./support.ts";

const [RSA, DSA, ED] = await Promise.all([FILES.rsa, FILES.dsa160, FILES.ed25519].map((file) => readAnyKey(file)));
const OPEN = { password: PASSWORD };
const neverAsked = { password: () => assert.fail("The password was asked for.") };
const binary = (name) => Uint8Array.fromBase64(FILES[name]);
const xml = (key) => writeAnyKey(key, { format: "xml" });
const assertReads = async (input, key, options) =>
  assert.equal(writeAnyKey(await readAnyKey(input, { ...OPEN, ...options })), writeAnyKey(key));

Deno.test("OpenSSL's files of every kind are read, and their form is reported", async () => {
  const cases = {
    rsaPkcs8: [RSA, "pkcs8", false],
    rsaEncrypted: [RSA, "pkcs8", true],
    rsaPublic: [RSA.publicKey, "pkcs1", false],
    rsaCertificate: [RSA.publicKey, "certificate", false],
    pvk: [RSA, "pvk", false],
    pvkEncrypted: [RSA, "pvk", true],
    pvkDsa: [DSA, "pvk", true],
    pkcs12: [KEY, "pkcs12", true],
    pkcs12Legacy: [KEY, "pkcs12", true],
    pkcs12Bare: [KEY, "pkcs12", false],
    pbes1: [KEY, "pkcs8", true],
  };
  for (const [name, [key, format, encrypted]] of Object.entries(cases)) {
    const found = await inspectAnyKey(FILES[name], encrypted ? OPEN : neverAsked);
    assert.deepEqual([writeAnyKey(found.key), found.format, found.encrypted], [writeAnyKey(key), format, encrypted]);
    if (!encrypted) continue;
    await refuses(() => readAnyKey(FILES[name]), "password-needed");
    await refuses(() => readAnyKey(FILES[name], { password: "sesame" }), "wrong-password");
  }
  assert.equal((await inspectKey(binary("pkcs12"), OPEN)).format, "pkcs8");
  assert.deepEqual([RSA, DSA].map((key) => writeAnyKey(key, { format: "pkcs1" })), [FILES.rsa, FILES.dsa160]);
});

Deno.test("each half of each kind survives each of its forms, however the text was saved", async () => {
  for (const key of [RSA, DSA, ED].flatMap((key) => [key, key.publicKey])) {
    for (const format of [undefined, "pkcs1", "xml", ...key.kind === "DSA" ? [] : ["jwk"]]) {
      const text = writeAnyKey(key, { format });
      for (const input of [text, utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`), JSON.stringify(text)]) {
        await assertReads(input, key);
      }
    }
    for (const encoding of ["binary", "hex", "base64url"]) {
      await assertReads(writeAnyKey(key, { format: "pkcs1", encoding }), key);
    }
  }
  await assertReads(await encryptAnyKey(ED, PASSWORD, { cipher: "3DES" }), ED);
});

Deno.test("forms that a kind lacks are refused", async () => {
  const cases = [[DSA, "jwk"], [RSA, "raw"], [RSA, "sec1"], [RSA.publicKey, "pkcs8"]];
  for (const [key, format] of cases) await refuses(() => writeAnyKey(key, { format }), "invalid");
  await refuses(() => writeAnyKey(ED.publicKey, { compressed: true }), "invalid");
  await refuses(() => encryptAnyKey(ED, PASSWORD, { cipher: "constructor" }), "invalid", /3DES/);
});

Deno.test("thumbprints agree with jose under each hash, and no key shows its secret", async () => {
  for (const key of [RSA, ED, KEY]) {
    for (const bits of [256, 384, 512]) {
      assert.equal(key.publicKey.thumbprint(`SHA-${bits}`), await calculateJwkThumbprint(key.toJwk(), `sha${bits}`));
    }
  }
  for (const key of [RSA, DSA, ED]) {
    assert.deepEqual(Object.keys(JSON.parse(JSON.stringify(key))), ["kind", "type", "bits"]);
    assert.doesNotMatch(inspect(key, { showHidden: true }), /\d{9}|Uint8Array/);
  }
});

Deno.test("raw Ed25519 gives the key of RFC 8032, 7.1", async () => {
  const seed = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60";
  const point = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a";
  const key = await readAnyKey(seed, { kind: "Ed25519" });
  assert.deepEqual([key, key.publicKey].map((half) => writeAnyKey(half, { format: "raw" })), [seed, point]);
  await assertReads(hex(seed + point), key);
  await assertReads(point, key.publicKey, { kind: "Ed25519", rawType: "public" });
  await refuses(() => readAnyKey(seed), "curve-needed");
  await refuses(() => readAnyKey(point + point, { kind: "Ed25519" }), "mismatch");
  await refuses(() => readAnyKey(seed.slice(2), { kind: "Ed25519" }), "unreadable", /has 31/);
});

Deno.test("RSA's primes are worked out where a JWK lacks them, and numbers of two keys are refused", async () => {
  const { kty, n, e, d, ...factors } = RSA.toJwk();
  await assertReads(JSON.stringify({ kty, n, e, d }), RSA);
  await refuses(() => readAnyKey(JSON.stringify({ kty, n, e, ...factors })), "unreadable", /private exponent/);
  await refuses(() => readAnyKey(JSON.stringify({ kty, n, e, d: factors.p })), "mismatch");
  for (const name of ["d", ...Object.keys(factors)]) {
    await refuses(() => readAnyKey(JSON.stringify({ ...RSA.toJwk(), [name]: "AQAB" })), "mismatch");
  }
  await refuses(() => readAnyKey(FILES.rsa + FILES.certificate), "mismatch");
  await assertReads(FILES.rsa + FILES.rsaCertificate, RSA);
});

Deno.test("XML is read by name, with namespaces, wrapped lines and other elements", async () => {
  for (const key of [RSA, DSA]) {
    const children = xml(key).match(/<(\w+)>[^<]+<\/\1>/g).reverse().join("\n  ").replace(/[\w+/]{40}/g, "$&&#13;\n");
    const text = `<${key.kind}KeyValue xmlns="urn:a"><Seed>AA==</Seed><PgenCounter/>${children}</${key.kind}KeyValue>`;
    await assertReads(`<?xml version="1.0"?>${text.replace(/<(\/?)/g, "<$1ds:")}`, key);
  }
  await assertReads(xml(RSA.publicKey).replaceAll("RSAKeyValue", "RSAPublicKey"), RSA.publicKey);
  await assertReads(xml(RSA.publicKey).replace("</Exponent>", "$&<P /><D></D>"), RSA.publicKey);
  await refuses(() => readAnyKey(xml(RSA) + xml(ED)), "ambiguous", /2 keys/);
  await refuses(() => readAnyKey(xml(DSA).replace("<X>", "<X>AQ==</X><X>")), "unreadable", /two X/);
  await refuses(() => readAnyKey(xml(RSA).slice(0, 300)), "unreadable", /not closed/);
});

Deno.test("sizes and rounds keep their limits, before a password is asked for", async () => {
  const modulus = (bytes) => tlv("30", tlv("02", "00" + "ff".repeat(bytes)), "0203010001");
  assert.equal((await readAnyKey(modulus(2048))).bits, 16_384);
  await refuses(() => readAnyKey(modulus(2049)), "limit", /16,384/);
  await refuses(() => readAnyKey(binary("pvkEncrypted").toHex() + "00".repeat(40_000), neverAsked), "limit", /32 KiB/);

  const scheme = (rounds) => tlv("30", "060a2a864886f70d010c0103", tlv("30", tlv("04", "00"), tlv("02", rounds)));
  const shrouded = (rounds) => tlv("30", scheme(rounds), tlv("04", "00".repeat(8)));
  await refuses(() => readAnyKey(shrouded("0f4240")), "password-needed");
  await refuses(() => readAnyKey(shrouded("0f4241"), neverAsked), "limit", /1,000,000/);

  const data = (content) => tlv("30", "06092a864886f70d010701", tlv("a0", tlv("04", content)));
  const bag = (rounds) => tlv("30", "060b2a864886f70d010c0a0102", tlv("a0", shrouded(rounds)));
  const mac = (rounds) => tlv("30", tlv("30", tlv("30", "06052b0e03021a"), "040100"), "040100", tlv("02", rounds));
  const pfx = (bags, macData = "") => tlv("30", "020103", data(tlv("30", data(tlv("30", ...bags)))), macData);
  await refuses(() => readAnyKey(pfx([bag("7fffffff")]), neverAsked), "limit");
  await refuses(() => readAnyKey(pfx([bag("01")], mac("7fffffff")), neverAsked), "limit");
  await refuses(() => readAnyKey(pfx([bag("01"), bag("01")]), neverAsked), "ambiguous", /2 private keys/);
});

Deno.test("a file that was cut short is never read", async () => {
  for (const bytes of [binary("pvk"), binary("pkcs12Bare"), derOf(FILES.rsa), derOf(FILES.ed25519)]) {
    for (let length = 1; length < bytes.length; length++) {
      assert.equal(await orKeyError(() => readAnyKey(bytes.subarray(0, length))), undefined);
    }
  }
});

Deno.test("a damaged private key gives a KeyError or the same key, never another", async () => {
  const files = [
    [RSA, derOf(FILES.rsa), derOf(FILES.rsaPkcs8), binary("pvk"), binary("pvkEncrypted"), utf8(xml(RSA))],
    [RSA, utf8(writeAnyKey(RSA, { format: "jwk" }))],
    [DSA, derOf(FILES.dsa160), utf8(xml(DSA))],
    [ED, utf8(xml(ED))],
    [KEY, binary("pkcs12Legacy"), binary("pkcs12Bare")],
  ];
  for (const [key, ...originals] of files) {
    await check(100 * originals.length, damage(originals), async (bytes) => {
      const read = await orKeyError(() => readAnyKey(bytes, OPEN));
      assert.ok(!read || read.publicKey.thumbprint() === key.publicKey.thumbprint());
    });
  }
});

Deno.test("damage to a form with nothing to check it against raises only a KeyError", async () => {
  const publics = [RSA, DSA, ED].map((key) => writeAnyKey(key.publicKey, { encoding: "binary" }));
  const originals = [
    ...publics,
    derOf(FILES.dsa),
    derOf(FILES.ed25519),
    binary("pvkDsa"),
    utf8(JSON.stringify(ED.toJwk())),
  ];
  await check(500, damage(originals), async (bytes) => void await orKeyError(() => readAnyKey(bytes, OPEN)));
});

Deno.test("the rare curves survive every form, sign and agree", async () => {
  const rare = ALL_CURVES.filter((curve) => !CURVES.includes(curve));
  assert.deepEqual(rare.map((curve) => PrivateKey.generate(curve).bits), [192, 224, 160, 192, 224, 320]);
  const formats = fc.constantFrom("pkcs8", "sec1", "jwk", "xml", "raw");
  await check(40, fc.constantFrom(...rare), fc.bigInt(1n, 2n ** 159n), formats, async (curve, scalar, format) => {
    const [key, peer] = [scalar, 7n].map((number) => PrivateKey.fromScalar(number, curve));
    await assertReads(writeAnyKey(key, { format }), key, { curve });
    await assertReads(writeAnyKey(key.publicKey, { compressed: true }), key.publicKey);
    await assertReads(key.publicKey.toPoint(), key.publicKey);
    assert.ok(key.publicKey.verify(utf8(format), key.sign(utf8(format))));
    assert.deepEqual(key.agree(peer.publicKey), peer.agree(key.publicKey));
  });
  // It may be a P-256 key that was cut off.
  await refuses(() => readKey(SCALAR.slice(0, 56)), "curve-needed");
  await refuses(() => readKey("01".repeat(40)), "curve-needed");
});

Deno.test("ready SHA-1 and SHA-224 digests give the signatures of RFC 6979, A.2.5", () => {
  const r = (digest) => KEY.signHash(readDigest(digest), { format: "raw" }).toHex().slice(0, 16);
  assert.equal(r("8151325dcdbae9e0ff95f9f9658432dbedfdb209"), "61340c88c3aaebeb");
  assert.equal(r("9003e374bc726550c2c289447fd0533160f875709386dfa377bfd41c"), "53b2fff5d1752b2c");
});

Deno.test("a scalar is read as what it was written in, or refused", async () => {
  await check(300, fc.bigInt(1n, 2n ** 255n), async (scalar) => {
    const bytes = hex(scalar.toString(16).padStart(64, "0"));
    const texts = { hex: scalar.toString(16), decimal: `${scalar}`, base64: bytes.toBase64() };
    for (const [encoding, text] of Object.entries(texts)) {
      assert.equal(readScalar(text, "P-256", encoding), scalar);
      assert.equal(await orKeyError(() => readScalar(text, "P-256")) ?? scalar, scalar);
    }
    assert.equal(readScalar(`0x${texts.hex}`, "P-256"), scalar);
  });
  await refuses(() => readScalar("12345", "P-256"), "ambiguous");
  await refuses(() => readScalar(`${SCALAR.slice(1)}g`, "P-384"), "unreadable");
  await refuses(() => readScalar("9".repeat(300), "P-256"), "unreadable");
});

Deno.test("a digest is read from hex or base64, and hex with a slip is not taken for base64", async () => {
  const digests = fc.tuple(fc.constantFrom("SHA-1", "SHA-256", "SHA-384", "SHA-512"), fc.uint8Array());
  await check(100, digests, async ([hash, data]) => {
    const digest = new Uint8Array(await crypto.subtle.digest(hash, data));
    for (
      const text of [digest.toHex(), digest.toBase64(), digest.toBase64({ alphabet: "base64url", omitPadding: true })]
    ) {
      assert.deepEqual(readDigest(text), digest);
    }
    await refuses(() => readDigest(`g${digest.toHex().slice(1)}`), "unreadable");
  });
});
