import { inspect } from "node:util";
import { calculateJwkThumbprint } from "jose";
import { convertSignature, CURVES, encodeBytes, findCurve, PrivateKey, PublicKey } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import { hex, KEY, POINT, R, refuses, S, SCALAR, SIGNATURE, utf16, utf8 } from "./support.ts";

const SAMPLE = utf8("sample");

Deno.test("a scalar gives the point and the signature of RFC 6979", () => {
  assert.equal(KEY.publicKey.toPoint().toHex(), POINT);
  assert.equal(KEY.publicKey.toPoint({ compressed: true }).toHex(), `03${POINT.slice(2, 66)}`);
  assert.equal(KEY.sign(SAMPLE).toHex(), SIGNATURE);
  assert.equal(KEY.sign(SAMPLE, { format: "raw" }).toHex(), R + S);
});

Deno.test("curves are found under their usual names, and report their size", async () => {
  for (const name of ["P-256", "p256", "prime256v1", "SECP256R1", "nistp256", "NIST P-256", "1.2.840.10045.3.1.7"]) {
    assert.equal(findCurve(name), "P-256");
  }
  const others = ["secp384r1", "secp521r1", "P-256K", "brainpoolp256r1", "BP-384", "brainpool_p512_r1"];
  assert.deepEqual(others.map(findCurve), CURVES.slice(1));
  assert.deepEqual(CURVES.map((curve) => PrivateKey.generate(curve).bits), [256, 384, 521, 256, 256, 384, 512]);
  await refuses(() => findCurve("secp192k1"), "unsupported", /"secp192k1".*It has P-256/);
  await refuses(() => findCurve("constructor"), "unsupported");
  await refuses(() => findCurve("\x1b[2J"), "unsupported", /"\ufffd\[2J"/);
});

Deno.test("a scalar must lie between 1 and the order", async () => {
  const order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
  for (const scalar of [0n, -1n, order, new Uint8Array(), new Uint8Array(32)]) {
    await refuses(() => PrivateKey.fromScalar(scalar, "P-256"), "invalid", /out of range/);
  }
  assert.equal(PrivateKey.fromScalar(order - 1n, "P-256").toScalar().toHex(), (order - 1n).toString(16));
  assert.equal(PrivateKey.fromScalar(hex("01"), "P-521").toScalar().toHex(), "01".padStart(132, "0"));
  assert.notDeepEqual(PrivateKey.generate().toScalar(), PrivateKey.generate().toScalar());
});

Deno.test("a key shows no secret when logged, and shares no memory with its caller", () => {
  assert.equal(inspect(KEY, { depth: 9, showHidden: true }).includes("Uint8Array"), false);
  assert.deepEqual(Object.keys(JSON.parse(JSON.stringify(KEY))), ["type", "curve", "bits", "publicKey"]);
  const scalar = hex(SCALAR);
  const key = PrivateKey.fromScalar(scalar, "P-256");
  for (const bytes of [scalar, key.toScalar(), key.publicKey.toPoint()]) bytes.fill(0);
  assert.deepEqual([key.toScalar().toHex(), key.publicKey.toPoint().toHex()], [SCALAR, POINT]);
});

Deno.test("a signature verifies in either form and every encoding, with a high or a low s", () => {
  const lowS = "0834e36ad29a83bf2bc9385e491d6099c8fdf9d1ed67aa7ea5f51f93782857a9";
  for (const bytes of [SIGNATURE, R + S, R + lowS].map(hex)) {
    const texts = ["hex", "base64", "base64url"].map((encoding) => encodeBytes(bytes, encoding));
    for (const form of [bytes, ...texts, ...texts.map(utf8), utf16(`\ufeff${texts[0].toUpperCase()}\r\n`)]) {
      assert.equal(KEY.publicKey.verify(SAMPLE, form), true);
    }
  }
});

Deno.test("verification tells a signature that does not match from one that cannot be read", async () => {
  const { publicKey } = KEY;
  assert.equal(publicKey.verify(utf8("other"), SIGNATURE), false);
  assert.equal(publicKey.verify(SAMPLE, SIGNATURE, { hash: "SHA-384" }), false);
  assert.equal(PrivateKey.generate().publicKey.verify(SAMPLE, SIGNATURE), false);
  for (const outOfRange of ["00".repeat(64), "ff".repeat(64), "3006020100020100"]) {
    assert.equal(publicKey.verify(SAMPLE, outOfRange), false);
  }
  const negative = `30440220${R}0220${S}`;
  const tooLarge = PrivateKey.generate("P-384").sign(SAMPLE);
  for (
    const bad of ["", "?", new Uint8Array(), SIGNATURE.slice(0, -2), SIGNATURE + "00", R + S + "0", negative, tooLarge]
  ) {
    await refuses(() => publicKey.verify(SAMPLE, bad), "unreadable", /signature cannot be read/);
  }
  await refuses(() => publicKey.verify(SAMPLE, R + S, { format: "der" }), "unreadable");
  await refuses(() => publicKey.verify(SAMPLE, SIGNATURE, { format: "raw" }), "unreadable");
});

Deno.test("a ready hash signs as its data does, and anything else is refused", async () => {
  for (const hash of ["SHA-256", "SHA-384", "SHA-512"]) {
    const digest = new Uint8Array(await crypto.subtle.digest(hash, SAMPLE));
    assert.deepEqual(KEY.signHash(digest), KEY.sign(SAMPLE, { hash }));
    assert.equal(KEY.publicKey.verifyHash(digest, KEY.sign(SAMPLE, { hash })), true);
  }
  await refuses(() => KEY.signHash(SAMPLE), "invalid", /has 6/);
  await refuses(() => KEY.publicKey.verifyHash(new Uint8Array(), SIGNATURE), "invalid", /has 0/);
  await refuses(() => KEY.sign(SAMPLE, { hash: "SHA-1" }), "invalid", /SHA-1/);
});

Deno.test("signatures convert between DER and r‖s, and a doubtful one must be named", async () => {
  assert.equal(convertSignature(SIGNATURE, "P-256", "raw").toHex(), R + S);
  assert.equal(convertSignature(R + S, "P-256", "der").toHex(), SIGNATURE);
  assert.equal(
    convertSignature("3006020101020102", "P-256", "raw").toHex(),
    "1".padStart(64, "0") + "2".padStart(64, "0"),
  );
  const part = "11".repeat(29);
  const both = `303e021d${part}021d${part}`;
  await refuses(() => convertSignature(both, "P-256", "raw"), "ambiguous");
  assert.equal(convertSignature(both, "P-256", "raw", { from: "der" }).toHex(), `000000${part}000000${part}`);
});

Deno.test("signatures on secp256k1 have a low s", () => {
  const key = PrivateKey.fromScalar(1n, "secp256k1");
  for (let byte = 0; byte < 16; byte++) assert.ok(key.sign(Uint8Array.of(byte), { format: "raw" })[32] < 0x80);
});

Deno.test("ECDH keeps leading zeros", () => {
  // The x of 379·G starts with a zero byte.
  const secret = PrivateKey.fromScalar(379n, "P-256").agree(PrivateKey.fromScalar(1n, "P-256").publicKey);
  assert.equal(secret.toHex(), "005543894af3d00ed7d740abdbd75c96b06877b787db5f70eea78b90a8d7c00a");
});

Deno.test("ECDH refuses a point off the curve or on another one", async () => {
  for (const point of [POINT.slice(0, -2) + "98", "00", "04" + "00".repeat(64), `06${POINT.slice(2)}`]) {
    await refuses(() => KEY.agree(PublicKey.fromPoint(hex(point), "P-256")), "invalid", /not a point on P-256/);
  }
  await refuses(() => KEY.agree(PrivateKey.generate("secp256k1").publicKey), "mismatch", /P-256.*secp256k1/);
});

Deno.test("JWKs, thumbprints and r‖s agree with WebCrypto and jose", async () => {
  const algorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const theirs = await crypto.subtle.importKey("jwk", KEY.toJwk(), algorithm, false, ["sign"]);
  assert.ok(KEY.publicKey.verify(SAMPLE, new Uint8Array(await crypto.subtle.sign(algorithm, theirs, SAMPLE))));
  for (const curve of CURVES) {
    const { publicKey } = PrivateKey.generate(curve);
    assert.equal(publicKey.thumbprint(), await calculateJwkThumbprint(publicKey.toJwk()));
  }
});
