import { encryptKey, inspectKey, PrivateKey, readKey, readPrivateKey, writeKey } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import { derOf, FILES, hex, KEY, PASSWORD, POINT, refuses, SCALAR, tlv, utf16, utf8 } from "./support.ts";

const JWK = KEY.toJwk();
const SEC1_BASE64 = derOf(FILES.sec1).toBase64();
const XML = `<ECCKeyValue curve="secp256r1">${SEC1_BASE64}</ECCKeyValue>`;

async function assertIsKey(input, options = {}, label = String(input)) {
  const key = await readPrivateKey(input, { password: PASSWORD, ...options }).catch((error) => {
    assert.fail(`${label}: ${error.message}`);
  });
  assert.deepEqual(
    [key.curve, key.toScalar().toHex(), key.publicKey.toPoint().toHex()],
    ["P-256", SCALAR, POINT],
    label,
  );
}

Deno.test("OpenSSL's files are read, and their form is reported", async () => {
  const forms = {
    "private sec1": ["sec1", "noPublic", "explicit", "withText"],
    "private pkcs8": ["pkcs8"],
    "private pkcs8 encrypted": ["aes128", "aes192", "aes256", "des3", "scrypt"],
    "private sec1 encrypted": ["legacy"],
    "public spki": ["spki", "spkiCompressed"],
    "public certificate": ["certificate"],
  };
  for (const [form, names] of Object.entries(forms)) {
    for (const name of names) {
      const { key, format, encoding, encrypted } = await inspectKey(FILES[name], { password: PASSWORD });
      assert.equal(`${key.type} ${format}${encrypted ? " encrypted" : ""}`, form, name);
      assert.deepEqual([key.curve, key.bits, encoding, key.publicKey.toPoint().toHex()], ["P-256", 256, "pem", POINT]);
    }
  }
});

Deno.test("what is written equals what OpenSSL writes", () => {
  assert.equal(writeKey(KEY), FILES.pkcs8);
  assert.equal(writeKey(KEY, { format: "sec1" }), FILES.sec1);
  assert.equal(writeKey(KEY.publicKey), FILES.spki);
  assert.equal(writeKey(KEY, { format: "spki", compressed: true }), FILES.spkiCompressed);
  assert.equal(writeKey(KEY, { format: "sec1", encoding: "base64" }), SEC1_BASE64);
  assert.equal(writeKey(KEY, { format: "xml" }), `${XML}\n`);
  assert.equal(writeKey(KEY, { format: "raw" }), SCALAR);
});

Deno.test("a form that does not fit the key is refused", async () => {
  for (const format of ["pkcs8", "sec1", "xml"]) await refuses(() => writeKey(KEY.publicKey, { format }), "invalid");
  const misfits = [{ format: "raw", encoding: "pem" }, { format: "jwk", encoding: "hex" }, { format: "certificate" }];
  for (const options of [...misfits, { encoding: "der" }, { format: "raw", compressed: true }]) {
    await refuses(() => writeKey(KEY, options), "invalid");
  }
  await refuses(() => readPrivateKey(FILES.spki), "invalid", /only a public key/);
});

Deno.test("an encrypted key has a modern work factor and a fresh salt", async () => {
  const options = { encoding: "hex" };
  const [first, second] = await Promise.all([encryptKey(KEY, PASSWORD, options), encryptKey(KEY, PASSWORD, options)]);
  const salts = [first, second].map((der) => /0410(.{32})02030927c0/.exec(der)[1]); // Then 600,000 iterations.
  assert.notEqual(salts[0], salts[1]);
  await assertIsKey(first);
  await refuses(() => encryptKey(KEY, ""), "invalid", /empty password/);
});

Deno.test("the same key comes out however its text was saved", async () => {
  const savings = {
    "byte-order mark": (text) => utf8(`\ufeff${text}`),
    "UTF-16": (text) => utf16(`\ufeff${text}`),
    "UTF-16 without a mark": (text) => utf16(text),
    "big-endian UTF-16": (text) => utf16(`\ufeff${text}`, { bigEndian: true }),
    "CRLF": (text) => text.replaceAll("\n", "\r\n"),
    "CR": (text) => text.replaceAll("\n", "\r"),
    "indented": (text) => text.replace(/^/gm, "\t  "),
    "no-break spaces": (text) => utf8(text.replace(/^/gm, "\u00a0")),
    "one line": (text) => text.replaceAll("\n", " "),
    "literal \\n": (text) => text.replaceAll("\n", "\\n"),
    "environment file": (text) => `export DEVICE_KEY='${text.replaceAll("\n", "\\r\\n")}'\n`,
    "JSON string": (text) => JSON.stringify(text).replaceAll("/", "\\/"),
    "Ctrl-Z": (text) => utf8(`${text}\x1a`),
  };
  const texts = [FILES.pkcs8, FILES.sec1, FILES.aes256, FILES.legacy, writeKey(KEY, { format: "jwk" }), `${XML}\n`];
  for (const text of [...texts, `${SEC1_BASE64.replace(/.{64}/g, "$&\n")}\n`, `${SCALAR}\n`]) {
    for (const [name, save] of Object.entries(savings)) {
      await assertIsKey(save(text), { curve: "P-256" }, `${name} of ${text}`);
    }
  }
});

Deno.test("what stands around a PEM block does not matter", async () => {
  await assertIsKey(`Bag Attributes\n  friendlyName: ssh-rsa AAAA {door}\n${FILES.pkcs8}\nRegards`);
  await assertIsKey(Uint8Array.of(0x63, 0x6c, 0xe9, 0x0a, ...utf8(FILES.pkcs8)));
  await assertIsKey(FILES.parameters + FILES.sec1);
  await assertIsKey(FILES.rsaCertificate + FILES.certificate + FILES.aes256);
  await assertIsKey(JSON.stringify({ name: "door", key: FILES.pkcs8 }));
  await assertIsKey(FILES.pkcs8.replaceAll("PRIVATE", "EC PRIVATE"));
});

Deno.test("DER is read as bytes, hex and base64, also with a line end after it", async () => {
  for (const der of [FILES.sec1, FILES.pkcs8, FILES.noPublic, FILES.des3].map(derOf)) {
    const base64url = der.toBase64({ alphabet: "base64url", omitPadding: true });
    for (const input of [der, Uint8Array.of(...der, 13, 10), der.toHex(), der.toBase64(), base64url]) {
      await assertIsKey(input);
    }
  }
});

Deno.test("a raw scalar is read in every spelling", async () => {
  const pairs = SCALAR.match(/../g);
  const spellings = [
    SCALAR.toUpperCase(),
    `0x${SCALAR}`,
    `0X${SCALAR}`,
    pairs.join(":"),
    pairs.join(" "),
    pairs.join("-"),
  ];
  for (const input of [...spellings, `00:${pairs.join(":\n  ")}`, `0x${pairs.join(", 0x")}`]) {
    await assertIsKey(input, { curve: "prime256v1" });
  }
  for (const input of [hex(SCALAR), hex(SCALAR).toBase64()]) await assertIsKey(input, { curve: "P-256" });
});

Deno.test("a raw key's curve is found only where one alone fits", async () => {
  for (const point of [POINT, POINT.slice(2), hex(POINT), hex(POINT).toBase64()]) {
    assert.ok((await readKey(point)).equals(KEY.publicKey));
  }
  assert.ok((await readKey(`03${POINT.slice(2, 66)}`, { curve: "P-256" })).equals(KEY.publicKey));
  assert.equal((await readKey("01".repeat(66))).curve, "P-521");
  await refuses(() => readKey("01".repeat(32)), "curve-needed", /P-256, secp256k1, brainpoolP256r1/);
  await refuses(() => readKey("01".repeat(48)), "curve-needed", /P-384, brainpoolP384r1/);
  await refuses(() => readKey(POINT.slice(2, -2) + "00"), "curve-needed");
  await refuses(() => readKey(SCALAR.slice(2), { curve: "P-256" }), "unreadable", /31 bytes.*32 bytes/);
  await refuses(() => readKey(SCALAR.slice(1), { curve: "P-256" }), "unreadable", /whole hex/);
});

Deno.test("a raw binary key is not mistaken for DER, JSON or UTF-16 by its first bytes", async () => {
  for (const start of ["301e", "7b22", "5b5b", "fffe", "0041", "4100"]) {
    const scalar = hex(start + SCALAR.slice(4));
    assert.deepEqual((await readPrivateKey(scalar, { curve: "P-256" })).toScalar(), scalar);
  }
});

Deno.test("SEC1 without a curve takes it from a parameters block or the caller", async () => {
  const bare = tlv("30", "020101", tlv("04", SCALAR));
  await refuses(() => readKey(bare), "curve-needed");
  await assertIsKey(bare, { curve: "P-256" });
  await assertIsKey(
    `${FILES.parameters}-----BEGIN EC PRIVATE KEY-----${hex(bare).toBase64()}-----END EC PRIVATE KEY-----`,
  );
});

Deno.test("a JWK may be in a set, lack its point or its leading zeros, and have other members", async () => {
  await assertIsKey(utf8(JSON.stringify({ keys: [{ ...JWK, kid: "drzwi wejściowe", key_ops: ["sign"] }] })));
  await assertIsKey(`// Front door\n~~~json\n${JSON.stringify(JWK)}\n~~~`);
  await assertIsKey(JSON.stringify({ kty: "EC", crv: "secp256r1", d: JWK.d }));
  const key = PrivateKey.fromScalar(379n, "P-256");
  const x = key.publicKey.toPoint().subarray(2, 33).toBase64();
  assert.ok((await readKey(JSON.stringify({ ...key.toJwk(), x, d: "AXs" }))).publicKey.equals(key.publicKey));
});

Deno.test("XML may have a declaration, comments, a namespace, CDATA and character references", async () => {
  await assertIsKey(`<?xml version="1.0"?>\n<!-- <ECCKeyValue>old</ECCKeyValue> -->\n<keys>${XML}</keys>`);
  await assertIsKey(`<k:ECCKeyValue xmlns:k="urn:k" curve='P-256'><![CDATA[${SEC1_BASE64}]]></k:ECCKeyValue>`);
  await assertIsKey(`<ECCKeyValue>&#13;&#xA;${SEC1_BASE64.replaceAll("M", "&#77;")}</ECCKeyValue>`);
});
