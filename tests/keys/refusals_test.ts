import { MAX_INPUT_BYTES, PrivateKey, readKey, writeKey } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import { derOf, FILES, hex, KEY, PASSWORD, POINT, refuses, SCALAR, SIGNATURE, tlv, utf8 } from "./support.ts";

const OTHER = PrivateKey.fromScalar(2n, "P-256");
const OTHER_POINT = OTHER.publicKey.toPoint().toHex();
const neverAsked = { password: () => assert.fail("The password was asked for.") };

/** An encrypted PKCS#8 key whose key derivation has these parameters after its salt. */
function encryptedWith(derivation, ...parameters) {
  const cipher = tlv("30", "060960864801650304012a", tlv("04", "00".repeat(16)));
  const kdf = tlv("30", derivation, tlv("30", tlv("04", "00".repeat(8)), ...parameters.map((n) => tlv("02", n))));
  return tlv("30", tlv("30", "06092a864886f70d01050d", tlv("30", kdf, cipher)), tlv("04", "00".repeat(144)));
}

Deno.test("a missing password and a wrong one are told apart", async () => {
  for (const name of ["aes128", "aes192", "aes256", "des3", "scrypt", "legacy"]) {
    await refuses(() => readKey(FILES[name]), "password-needed");
    await refuses(() => readKey(FILES[name], { password: "sesame" }), "wrong-password");
  }
  await refuses(() => readKey(FILES.aes256, { password: `${PASSWORD} ` }), "wrong-password", /White space/);
  await readKey(FILES.pkcs8, neverAsked);
});

Deno.test("a wrong password that leaves good padding is still a wrong password", async () => {
  // About four of these do.
  for (let n = 0; n < 1000; n++) await refuses(() => readKey(FILES.legacy, { password: `${n}` }), "wrong-password");
});

Deno.test("a public half that does not match is refused in every format", async () => {
  const pkcs8v2 = (point) => tlv("30", "020101", derOf(FILES.pkcs8).toHex().slice(12), tlv("81", "00", point));
  assert.ok((await readKey(pkcs8v2(POINT))).publicKey.equals(KEY.publicKey));
  for (
    const input of [
      derOf(FILES.sec1).toHex().replace(POINT, OTHER_POINT),
      derOf(FILES.pkcs8).toHex().replace(POINT, POINT.slice(0, -2) + "00"),
      pkcs8v2(OTHER_POINT),
      JSON.stringify({ ...OTHER.toJwk(), d: KEY.toJwk().d }),
      FILES.certificate + writeKey(OTHER),
    ]
  ) await refuses(() => readKey(input), "mismatch", /does not match/);
});

Deno.test("two statements of the curve must agree", async () => {
  const k1 = PrivateKey.fromScalar(2n, "secp256k1");
  const algorithm = tlv("30", "06072a8648ce3d0201", "06082a8648ce3d030107");
  const wrapped = tlv("30", "020100", algorithm, tlv("04", writeKey(k1, { format: "sec1", encoding: "hex" })));
  const xml = writeKey(k1, { format: "xml" }).replace("secp256k1", "secp256r1");
  for (const input of [wrapped, xml, FILES.parameters + writeKey(k1)]) {
    await refuses(() => readKey(input), "mismatch", /on secp256k1, where P-256/);
  }
  await refuses(() => readKey(FILES.pkcs8, { curve: "P-384" }), "mismatch", /on P-256, where P-384/);
});

Deno.test("explicit parameters with another generator are not taken for P-256", async () => {
  const generator = PrivateKey.fromScalar(1n, "P-256").publicKey.toPoint().toHex();
  const forged = derOf(FILES.explicit).toHex().replace(generator, OTHER_POINT);
  await refuses(() => readKey(forged), "unsupported", /explicit parameters/);
});

Deno.test("other kinds of key and container are named", async () => {
  const openssh = utf8("openssh-key-v1\0\0\0\0\x04none").toBase64();
  const cases = [
    [/is RSA.*P-256 only/, FILES.rsa, derOf(FILES.rsa), FILES.rsaPkcs8, FILES.rsaEncrypted, FILES.rsaCertificate],
    [/is RSA/, '{"kty":"RSA","n":"AQAB"}', "<RSAKeyValue><Modulus>AQAB</Modulus></RSAKeyValue>"],
    [/is DSA.*P-256 only/, FILES.dsa, derOf(FILES.dsa)],
    [/is Ed25519.*P-256 only/, FILES.ed25519, '{"kty":"OKP","crv":"Ed25519","x":"AA"}'],
    [/PVK.*P-256 only/, Uint8Array.fromBase64(FILES.pvk), FILES.pvk],
    [/OpenSSH private/, `-----BEGIN OPENSSH PRIVATE KEY-----\n${openssh}\n-----END OPENSSH PRIVATE KEY-----`, openssh],
    [
      /OpenSSH public/,
      "ssh-ed25519 AAAAC3Nz me@host",
      "ecdsa-sha2-nistp256 AAAAE2Vj",
      "---- BEGIN SSH2 PUBLIC KEY ----",
    ],
    [/PuTTY/, "PuTTY-User-Key-File-3: ecdsa-sha2-nistp256\nEncryption: none"],
    [/OpenPGP/, "-----BEGIN PGP PRIVATE KEY BLOCK-----\n\nAAAA\n-----END PGP PRIVATE KEY BLOCK-----"],
    [/certificate request/, FILES.request, derOf(FILES.request)],
    [/PBES1.*openssl pkcs8/, FILES.pbes1Des],
    [/"CAMELLIA-256-CBC"/, FILES.legacy.replace("AES-256", "CAMELLIA-256")],
    [/secp224k1/, FILES.k224],
    [/"P-239"/, '{"kty":"EC","crv":"P-239"}'],
  ];
  for (const [message, ...inputs] of cases) {
    for (const input of inputs) await refuses(() => readKey(input, { password: PASSWORD }), "unsupported", message);
  }
});

Deno.test("of several keys, none is chosen", async () => {
  const xml = (key) => writeKey(key, { format: "xml" });
  const inputs = [FILES.pkcs8 + writeKey(OTHER), FILES.rsa + FILES.sec1, FILES.certificate + FILES.rsaCertificate];
  for (const input of [...inputs, JSON.stringify({ keys: [KEY.toJwk(), OTHER.toJwk()] }), xml(KEY) + xml(OTHER)]) {
    await refuses(() => readKey(input), "ambiguous", /2 .*Keep only/);
  }
  const der = derOf(FILES.sec1).toHex();
  await refuses(() => readKey(der + der), "unreadable", /other data follows/);
});

Deno.test("damage is named", async () => {
  const cases = [
    [/empty/, "", " \r\n", hex("efbbbf")],
    [/END PRIVATE KEY-----" is missing/, FILES.pkcs8.slice(0, 100)],
    [/five plain dashes/, FILES.pkcs8.replaceAll("-----", "——")],
    [/not base64/, FILES.pkcs8.replace("MIG", "M*G")],
    [/only a block of "EC PARAMETERS"/, FILES.parameters],
    [/not valid JSON/, `{"kty":"EC","d":"${SCALAR}`],
    [/exactly "EC"/, '{"kty":"ec"}', '{"kty":null}'],
    [/no "kty"/, "{}", "[]"],
    [/"y" is missing/, JSON.stringify({ ...KEY.publicKey.toJwk(), y: 7 })],
    [/base64 and nothing else/, "<ECCKeyValue><PublicKey>AAAA</PublicKey></ECCKeyValue>"],
    [/unknown part/, derOf(FILES.pkcs8).toHex().replace(`0420${SCALAR}`, `041e${SCALAR}`)],
    [/a signature, not a key/, SIGNATURE],
    [/not a key/, "Dear diary!"],
  ];
  for (const [message, ...inputs] of cases) {
    for (const input of inputs) await refuses(() => readKey(input), "unreadable", message);
  }
  await refuses(() => readKey(POINT.slice(0, -2) + "00"), "invalid", /not a point/);
});

Deno.test("DER that was cut short is never read as a raw key", async () => {
  for (const der of [FILES.sec1, FILES.pkcs8, FILES.spki, FILES.aes256, FILES.certificate].map(derOf)) {
    for (let length = 1; length < der.length; length++) {
      await refuses(() => readKey(der.subarray(0, length), { curve: "P-256", ...neverAsked }), "unreadable");
    }
  }
});

Deno.test("size and depth have limits", async () => {
  await readKey(FILES.pkcs8.padStart(MAX_INPUT_BYTES));
  await refuses(() => readKey(FILES.pkcs8.padStart(MAX_INPUT_BYTES + 1)), "limit", /1 MiB/);
  await refuses(() => readKey(tlv("30", tlv("06", "01".repeat(40_000)))), "limit", /32 KiB/);
  await refuses(() => readKey(hex("3080".repeat(10_000))), "limit", /nested/);
  await refuses(() => readKey(tlv("30", "0500".repeat(3000))), "limit", /parts/);
  await refuses(() => readKey("[".repeat(100_000) + "]".repeat(100_000)), "limit", /nested/);
  await refuses(() => readKey(FILES.certificate.repeat(17)), "limit", /16 PEM blocks/);
});

Deno.test("an absurd work factor is refused before the password is asked for", async () => {
  const [pbkdf2, scrypt] = ["06092a864886f70d01050c", "06092b06010401da47040b"];
  await refuses(() => readKey(encryptedWith(pbkdf2, "4c4b40")), "password-needed");
  for (const count of ["4c4b41", "7fffffff", "7f".repeat(200)]) {
    await refuses(() => readKey(encryptedWith(pbkdf2, count), neverAsked), "limit", /iteration count/);
  }
  await refuses(() => readKey(encryptedWith(pbkdf2, "00"), neverAsked), "unreadable", /zero/);
  await refuses(() => readKey(encryptedWith(scrypt, "100000", "08", "01"), neverAsked), "limit", /scrypt/);
  await refuses(() => readKey(encryptedWith(scrypt, "03", "08", "01"), neverAsked), "unreadable", /scrypt/);
});
