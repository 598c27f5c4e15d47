// Keys, signatures and shared secrets cross between Latchkey and the openssl command, in both directions.
import {
  ALL_CURVES,
  convertSignature,
  CURVES,
  encryptKey,
  inspectKey,
  PrivateKey,
  readKey,
  writeKey,
} from "../../keys/mod.ts";
import { PASSWORD, refuses } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { text, workshop } from "./support/openssl.ts";

const OPENSSL_NAMES = {
  "P-256": "prime256v1",
  "P-384": "secp384r1",
  "P-521": "secp521r1",
  "P-192": "prime192v1",
  "P-224": "secp224r1",
};
const PASS = `pass:${PASSWORD}`;
const DATA = Uint8Array.from({ length: 1000 }, (_, index) => index);

/** Has OpenSSL make key.pem, and takes its numbers from OpenSSL's own listing. */
function theirKey(openssl, curve) {
  openssl(`genpkey -algorithm EC -pkeyopt ec_paramgen_curve:${OPENSSL_NAMES[curve] ?? curve} -out key.pem`);
  return listing(openssl("pkey -in key.pem -text -noout"));
}

function listing(output) {
  const field = (name) => new RegExp(`${name}:((\\n +[\\da-f:]+)+)`).exec(text(output))?.[1];
  return { scalar: field("priv")?.replace(/[\s:]/g, ""), point: field("pub").replace(/[\s:]/g, ""), field };
}

const PRIVATE_FORMS = [
  "pkcs8 -topk8 -nocrypt",
  "ec",
  "ec -no_public",
  "ec -conv_form compressed",
  "ec -conv_form hybrid",
  "ec -param_enc explicit",
  "ec -param_enc explicit -conv_form compressed",
  ...["aes-128-cbc", "aes-192-cbc", "aes-256-cbc", "des3"].map((name) => `pkcs8 -topk8 -v2 ${name} -passout ${PASS}`),
  `pkcs8 -topk8 -scrypt -passout ${PASS}`,
];
const PEM_ONLY_FORMS = [
  "ec -text",
  ...["aes128", "aes192", "aes256", "des3"].map((name) => `ec -${name} -passout ${PASS}`),
];
const PUBLIC_FORMS = [
  "pkey -pubout -in key.pem",
  "ec -pubout -conv_form compressed -in key.pem",
  "ec -pubout -conv_form hybrid -in key.pem",
  "ec -pubout -param_enc explicit -in key.pem",
  "req -x509 -subj /CN=door -key key.pem",
  "x509 -new -subj /CN=door -key key.pem",
];

for (const curve of ALL_CURVES) {
  Deno.test(`${curve}: keys that OpenSSL wrote are read`, async () => {
    using shop = workshop();
    const { openssl } = shop;
    const { scalar, point, field } = theirKey(openssl, curve);
    const inEachEncoding = (line) => {
      const der = openssl(`${line} -outform DER`);
      return [openssl(`${line} -outform PEM`), der, openssl("base64 -in der", { der })];
    };
    const expect = async (input, type, label, options) => {
      const key = await readKey(input, { password: PASSWORD, ...options });
      assert.deepEqual([key.type, key.curve, key.publicKey.toPoint().toHex()], [type, curve, point], label);
      if (type === "private") assert.equal(BigInt(`0x${key.toScalar().toHex()}`), BigInt(`0x${scalar}`), label);
    };

    for (const form of PRIVATE_FORMS) {
      for (const file of inEachEncoding(`${form} -in key.pem`)) await expect(file, "private", form);
    }
    for (const form of PEM_ONLY_FORMS) await expect(openssl(`${form} -in key.pem`), "private", form);
    for (const form of PUBLIC_FORMS) for (const file of inEachEncoding(form)) await expect(file, "public", form);
    await expect(field("priv"), "private", "listed scalar", { curve });
    await expect(field("pub"), "public", "listed point");

    const withParameters = openssl(`ecparam -genkey -name ${OPENSSL_NAMES[curve] ?? curve}`);
    const listed = listing(openssl("pkey -in new.pem -text -noout", { "new.pem": withParameters }));
    assert.equal((await readKey(withParameters)).publicKey.toPoint().toHex(), listed.point);
  });

  Deno.test(`${curve}: OpenSSL reads the keys that were written, and writes the same bytes`, async () => {
    using shop = workshop();
    const { openssl } = shop;
    const key = PrivateKey.generate(curve);
    const pkcs8 = writeKey(key);
    const { scalar, point } = listing(openssl("pkey -in ours -check -text -noout", { ours: pkcs8 }));
    assert.deepEqual([BigInt(`0x${scalar}`), point], [
      BigInt(`0x${key.toScalar().toHex()}`),
      key.publicKey.toPoint().toHex(),
    ]);

    const forms = [
      [{ format: "pkcs8" }, "pkcs8 -topk8 -nocrypt"],
      [{ format: "sec1" }, "ec"],
      [{ format: "spki" }, "pkey -pubin -pubout"],
      [{ format: "spki", compressed: true }, "ec -pubin -pubout -conv_form compressed"],
    ];
    for (const [form, line] of forms) {
      const pem = writeKey(key, form);
      const der = writeKey(key, { ...form, encoding: "binary" });
      assert.equal(text(openssl(`${line} -inform DER -in ours`, { ours: der })), pem);
      assert.deepEqual(openssl(`${line} -outform DER -in ours`, { ours: pem }), der);
      assert.deepEqual(openssl("base64 -d -A -in ours", { ours: writeKey(key, { ...form, encoding: "base64" }) }), der);
    }
    // Each takes 600,000 rounds on both sides, so the rare curves get one.
    for (const [encoding, inform] of [["pem", "PEM"], ["binary", "DER"]].slice(0, CURVES.includes(curve) ? 2 : 1)) {
      const ours = await encryptKey(key, PASSWORD, { encoding });
      assert.equal(text(openssl(`pkcs8 -inform ${inform} -in ours -passin ${PASS}`, { ours })), pkcs8);
    }
  });

  Deno.test(`${curve}: signatures verify in both directions, with each hash`, async () => {
    using shop = workshop();
    const { openssl, attempt } = shop;
    const { point } = theirKey(openssl, curve);
    const theirs = await readKey(point);
    const ours = PrivateKey.generate(curve);
    for (const bits of [256, 384, 512]) {
      const hash = `SHA-${bits}`;
      const digest = openssl(`dgst -sha${bits} -binary data`, { data: DATA, pub: writeKey(ours.publicKey) });

      const signature = openssl(`dgst -sha${bits} -sign key.pem data`);
      const raw = convertSignature(signature, curve, "raw");
      assert.deepEqual([signature, raw].map((form) => theirs.verify(DATA, form, { hash })), [true, true]);
      assert.deepEqual(convertSignature(raw, curve, "der"), signature);
      assert.equal(theirs.verify(DATA.subarray(1), signature, { hash }), false);
      assert.equal(theirs.verifyHash(digest, openssl("pkeyutl -sign -inkey key.pem -in digest", { digest })), true);

      const verify = `dgst -sha${bits} -verify pub -signature sig data`;
      openssl(verify, { sig: ours.sign(DATA, { hash }) });
      openssl(verify, { sig: convertSignature(ours.signHash(digest, { format: "raw" }), curve, "der") });
      assert.equal(attempt(verify, { sig: ours.sign(DATA.subarray(1), { hash }) }).success, false);
    }
    for (const bits of [1, 224]) {
      const digest = openssl(`dgst -sha${bits} -binary data`);
      assert.equal(theirs.verifyHash(digest, openssl(`dgst -sha${bits} -sign key.pem data`)), true);
      openssl(`dgst -sha${bits} -verify pub -signature sig data`, { sig: ours.signHash(digest) });
    }
  });

  Deno.test(`${curve}: both sides work out the same secret, also one with a leading zero`, async () => {
    using shop = workshop();
    const { openssl } = shop;
    const theirs = await readKey(theirKey(openssl, curve).point);
    const ours = PrivateKey.generate(curve);
    const derive = "pkeyutl -derive -inkey key.pem -peerkey peer";
    assert.deepEqual(ours.agree(theirs), openssl(derive, { peer: writeKey(ours.publicKey) }));

    // With the generator as the peer, the secret is the key's own x.
    let scalar = 1n;
    while (PrivateKey.fromScalar(scalar, curve).publicKey.toPoint()[1] !== 0) scalar++;
    const [key, peer] = [PrivateKey.fromScalar(scalar, curve), PrivateKey.fromScalar(1n, curve).publicKey];
    const secret = openssl(derive, { "key.pem": writeKey(key), peer: writeKey(peer) });
    assert.deepEqual([secret[0], key.agree(peer)], [0, secret]);
  });
}

Deno.test("PBKDF2 is read with each of OpenSSL's SHA-1 and SHA-2 HMACs", async () => {
  using shop = workshop();
  const { point } = theirKey(shop.openssl, "P-256");
  for (const hash of ["1", "224", "256", "384", "512", "512-224", "512-256"]) {
    const file = shop.openssl(`pkcs8 -topk8 -in key.pem -v2 aes256 -v2prf hmacWithSHA${hash} -passout ${PASS}`);
    const { key, encrypted } = await inspectKey(file, { password: PASSWORD });
    assert.deepEqual([encrypted, key.publicKey.toPoint().toHex()], [true, point]);
  }
});

Deno.test("OpenSSL's other SEC, prime and Brainpool curves are refused by name", async () => {
  using shop = workshop();
  const ours = ALL_CURVES.map((curve) => OPENSSL_NAMES[curve] ?? curve);
  const names = text(shop.openssl("ecparam -list_curves")).match(/(?<=^ +)(sec|prime|brainpool|SM2)\w*(?= *:)/gm);
  const others = names.filter((name) => !ours.includes(name));
  assert.ok(others.includes("secp224k1"));
  for (const name of others) {
    await refuses(() => readKey(shop.openssl(`ecparam -genkey -noout -name ${name}`)), "unsupported", new RegExp(name));
  }
});

Deno.test("readKey refuses OpenSSL's other algorithms and containers by name, as PEM and as DER", async () => {
  using shop = workshop();
  const { openssl } = shop;
  openssl("genpkey -genparam -algorithm DSA -pkeyopt dsa_paramgen_bits:1024 -out parameters");
  const algorithms = { RSA: "-algorithm RSA", DSA: "-paramfile parameters" };
  for (const name of ["RSA", "DSA", "Ed25519", "Ed448", "X25519", "X448"]) {
    openssl(`genpkey ${algorithms[name] ?? `-algorithm ${name}`} -out other`);
    for (const form of ["pkey", "pkey -pubout", "pkcs8 -topk8 -nocrypt", `pkcs8 -topk8 -passout ${PASS}`]) {
      for (const outform of ["PEM", "DER"]) {
        const file = openssl(`${form} -in other -outform ${outform}`);
        await refuses(() => readKey(file, { password: PASSWORD }), "unsupported", new RegExp(`is ${name},`));
      }
    }
  }
  theirKey(openssl, "P-256");
  openssl("req -x509 -subj /CN=door -key key.pem -out cert");
  openssl("genrsa -out rsa");
  const containers = [
    [/PKCS#7/, "crl2pkcs7 -nocrl -certfile cert"],
    [/PKCS#7/, "crl2pkcs7 -nocrl -certfile cert -outform DER"],
    [/key blob/, "rsa -in rsa -outform MSBLOB"],
    [/is RSA/, "rsa -in rsa -RSAPublicKey_out -outform DER"],
  ];
  for (const [message, line] of containers) await refuses(() => readKey(openssl(line)), "unsupported", message);
});
