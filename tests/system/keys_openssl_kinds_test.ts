// RSA, DSA and Ed25519 keys, PVK and PKCS#12 cross between Latchkey and the openssl command. JWKs go through node:crypto.
import { createCipheriv, createPrivateKey, createPublicKey, pbkdf2Sync } from "node:crypto";
import { encryptAnyKey, inspectAnyKey, readAnyKey, writeAnyKey } from "../../keys/mod.ts";
import OTHER_WRITERS from "../keys/pkcs12_files.json" with { type: "json" };
import { FILES, PASSWORD, refuses, tlv } from "../keys/support.ts";
import { assert } from "../support/assert.ts";
import { text, workshop } from "./support/openssl.ts";

const PASS = `-passout pass:${PASSWORD}`;
const LEGACY = "-provider default -provider legacy";
const OPEN = { password: PASSWORD };
const dsa = (p, q) => [
  `genpkey -genparam -algorithm DSA -pkeyopt dsa_paramgen_bits:${p} -pkeyopt dsa_paramgen_q_bits:${q} -out group`,
  "genpkey -paramfile group",
];
const KEYS = [
  ["RSA", 2048, ["genpkey -algorithm RSA"]],
  ["RSA", 1031, ["genpkey -algorithm RSA -pkeyopt rsa_keygen_bits:1031 -pkeyopt rsa_keygen_pubexp:3"]],
  ["DSA", 1024, dsa(1024, 160)],
  ["DSA", 2048, dsa(2048, 256)],
  ["Ed25519", 256, ["genpkey -algorithm Ed25519"]],
];

/** Has OpenSSL make the file `key`, and gives its PKCS#8. */
function make(openssl, lines) {
  const pem = text(lines.map((line) => openssl(line)).at(-1));
  openssl("pkey -in key -noout", { key: pem });
  return pem;
}

for (const [kind, bits, lines] of KEYS) {
  Deno.test(`${kind} of ${bits} bits: each form is read, and written byte for byte as OpenSSL does`, async () => {
    using shop = workshop();
    const { openssl } = shop;
    const pkcs8 = make(openssl, lines);
    const spki = text(openssl("pkey -pubout -in key"));
    const key = await readAnyKey(pkcs8);
    assert.deepEqual([key.kind, key.type, key.bits], [kind, "private", bits]);
    const traditional = { RSA: "rsa -traditional", DSA: "dsa", Ed25519: "pkey" }[kind];

    const forms = [
      [key, "pkcs8", "pkcs8 -topk8 -nocrypt"],
      [key, "pkcs1", traditional],
      [key.publicKey, "spki", "pkey -pubout"],
      [key.publicKey, "pkcs1", kind === "RSA" ? "rsa -RSAPublicKey_out" : "pkey -pubout"],
    ];
    for (const [half, format, line] of forms) {
      const [pem, der] = ["PEM", "DER"].map((form) => openssl(`${line} -in key -outform ${form}`));
      assert.equal(writeAnyKey(half, { format }), text(pem), line);
      assert.deepEqual(writeAnyKey(half, { format, encoding: "binary" }), der, line);
      for (const file of [pem, der, der.toBase64(), der.toHex()]) {
        assert.equal(writeAnyKey(await readAnyKey(file)), half === key ? pkcs8 : spki, line);
      }
    }
    assert.equal(writeAnyKey(await readAnyKey(openssl("req -x509 -subj /CN=door -key key"))), spki);

    const encrypted = ["aes128", "aes192", "aes256", "des3"].flatMap((
      c,
    ) => [`pkcs8 -topk8 -v2 ${c}`, `${traditional} -${c}`]);
    for (const line of [...encrypted, "pkcs8 -topk8 -v1 PBE-SHA1-3DES", "pkcs12 -export -nocerts"]) {
      const file = openssl(`${line} ${line.startsWith("pkcs12") ? "-inkey" : "-in"} key ${PASS}`);
      const found = await inspectAnyKey(file, OPEN);
      assert.deepEqual([writeAnyKey(found.key), found.encrypted], [pkcs8, true], line);
    }
    const ours = await encryptAnyKey(key, PASSWORD);
    assert.equal(text(openssl(`pkey -in ours -passin pass:${PASSWORD}`, { ours })), pkcs8);

    // OpenSSL has no XML, so its listing of the numbers stands in.
    const xml = writeAnyKey(key, { format: "xml" });
    const listing = text(openssl("pkey -in key -text -noout"));
    const listed = (name) => RegExp(`^${name}: *((\\n +[\\da-f:]+)+)`, "m").exec(listing)[1].replace(/[\s:]/g, "");
    const inXml = (name) => Uint8Array.fromBase64(RegExp(`<${name}>(.*?)<`).exec(xml)[1]).toHex();
    const elements = {
      RSA: "Modulus=modulus D=privateExponent P=prime1 Q=prime2 DP=exponent1 DQ=exponent2 InverseQ=coefficient",
      DSA: "P=P Q=Q G=G Y=pub X=priv",
      Ed25519: "Ed25519KeyValue=priv=pub",
    }[kind];
    for (const [element, ...names] of elements.split(" ").map((pair) => pair.split("="))) {
      assert.equal(BigInt(`0x${inXml(element)}`), BigInt(`0x${names.map(listed).join("")}`), element);
    }
    assert.equal(writeAnyKey(await readAnyKey(xml)), pkcs8);

    if (kind === "DSA") {
      const digest = openssl("dgst -sha256 -binary der", { der: openssl("pkey -pubout -in key -outform DER") });
      assert.deepEqual(Uint8Array.fromBase64(key.thumbprint(), { alphabet: "base64url" }), digest);
    } else {
      assert.deepEqual(key.toJwk(), createPrivateKey(pkcs8).export({ format: "jwk" }));
      assert.equal(
        writeAnyKey(await readAnyKey(JSON.stringify(createPublicKey(spki).export({ format: "jwk" })))),
        spki,
      );
    }
    if (kind === "Ed25519") {
      assert.deepEqual(
        [key, key.publicKey].map((half) => writeAnyKey(half, { format: "raw" })),
        ["priv", "pub"].map(listed),
      );
      assert.equal(writeAnyKey(await readAnyKey(listed("priv"), { kind })), pkcs8);
      assert.equal(writeAnyKey(await readAnyKey(listed("pub"), { kind, rawType: "public" })), spki);
    }
  });
}

Deno.test("OpenSSL opens a key under each cipher, and names that cipher", async () => {
  using shop = workshop();
  const pkcs8 = make(shop.openssl, KEYS.at(-1)[2]);
  const ciphers = {
    "AES-128": "aes-128-cbc",
    "AES-192": "aes-192-cbc",
    "AES-256": "aes-256-cbc",
    "3DES": "des-ede3-cbc",
  };
  for (const [cipher, name] of Object.entries(ciphers)) {
    const ours = await encryptAnyKey(await readAnyKey(pkcs8), PASSWORD, { cipher });
    assert.equal(text(shop.openssl(`pkey -in ours -passin pass:${PASSWORD}`, { ours })), pkcs8);
    assert.ok(text(shop.openssl("asn1parse -in ours")).includes(name));
  }
});

Deno.test("PVK is read without a password, and under 128 and 40 bits of RC4", async () => {
  using shop = workshop();
  for (const [kind, , lines] of KEYS.slice(0, 3)) {
    const pkcs8 = make(shop.openssl, lines);
    for (const strength of ["none", "weak", "strong"]) {
      const file = shop.openssl(`${kind.toLowerCase()} -in key -outform PVK -pvk-${strength} ${PASS} ${LEGACY}`);
      const { key, format, encrypted } = await inspectAnyKey(file, OPEN);
      assert.deepEqual([writeAnyKey(key), format, encrypted], [pkcs8, "pvk", strength !== "none"]);
    }
  }
});

Deno.test("PKCS#12 is read in today's form, the legacy one, and with parts left out", async () => {
  using shop = workshop();
  const { openssl } = shop;
  const pkcs8 = make(openssl, ["genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256"]);
  openssl("req -x509 -subj /CN=door -key key -out cert");
  const bundle = (options) => openssl(`pkcs12 -export -in cert -inkey key ${options}`);
  const macs = ["sha1", "sha224", "sha384", "sha512"].map((hash) => `-macalg ${hash}`);
  for (
    const options of ["-name door", "-legacy", "-nomac", "-nomaciter", "-keypbe NONE", "-keypbe aes-128-cbc", ...macs]
  ) {
    const file = bundle(`${options} ${PASS}`);
    assert.equal(writeAnyKey(await readAnyKey(file, OPEN)), pkcs8, options);
    await refuses(() => readAnyKey(file, { password: "sesame" }), "wrong-password");
  }
  for (const options of ["", "-legacy "]) {
    const { key, encrypted } = await inspectAnyKey(bundle(`${options}-passout pass:`));
    assert.deepEqual([writeAnyKey(key), encrypted], [pkcs8, false]);
  }
  const password = `🔑${"long".repeat(20)}`;
  assert.equal(writeAnyKey(await readAnyKey(bundle(`-legacy -passout pass:${password}`), { password })), pkcs8);
  await refuses(
    () => readAnyKey(openssl(`pkcs12 -export -in cert -nokeys ${PASS}`), OPEN),
    "unreadable",
    /no private key/,
  );
});

Deno.test("PKCS#12 is read as NSS writes it, in BER, and as GnuTLS does with a null password", async () => {
  assert.equal(writeAnyKey(await readAnyKey(OTHER_WRITERS.nss.base64, OPEN)), FILES.pkcs8);
  assert.equal(writeAnyKey(await readAnyKey(OTHER_WRITERS.gnutls.base64)), FILES.pkcs8);
});

Deno.test("a key inside an encrypted section of PKCS#12 is found, as OpenSSL finds it", async () => {
  using shop = workshop();
  const pkcs8 = writeAnyKey(await readAnyKey(FILES.pkcs8), { encoding: "hex" });
  const bags = tlv("30", tlv("30", "060b2a864886f70d010c0a0101", tlv("a0", pkcs8)));
  const [salt, iv] = [new Uint8Array(8), new Uint8Array(16)];
  const cipher = createCipheriv("aes-256-cbc", pbkdf2Sync(PASSWORD, salt, 1, 32, "sha1"), iv);
  const sealed = cipher.update(Uint8Array.fromHex(bags)).toString("hex") + cipher.final().toString("hex");
  const kdf = tlv("30", "06092a864886f70d01050c", tlv("30", tlv("04", salt.toHex()), "020101"));
  const aes = tlv("30", "060960864801650304012a", tlv("04", iv.toHex()));
  const data = "06092a864886f70d010701";
  const content = tlv("30", data, tlv("30", "06092a864886f70d01050d", tlv("30", kdf, aes)), tlv("80", sealed));
  const section = tlv("30", "06092a864886f70d010706", tlv("a0", tlv("30", "020100", content)));
  const pfx = (...sections) =>
    Uint8Array.fromHex(tlv("30", "020103", tlv("30", data, tlv("a0", tlv("04", tlv("30", ...sections))))));

  const theirs = shop.openssl(`pkcs12 -in file -nodes -nomacver -passin pass:${PASSWORD}`, { file: pfx(section) });
  assert.ok(text(theirs).includes(FILES.pkcs8));
  assert.equal(writeAnyKey(await readAnyKey(pfx(section), OPEN)), FILES.pkcs8);
  await refuses(() => readAnyKey(pfx(section, section, section), OPEN), "limit", /encrypted sections/);
});

Deno.test("kinds that are not read are refused by name", async () => {
  using shop = workshop();
  const kinds = {
    "RSA-PSS": "RSA-PSS",
    "X25519": "X25519",
    "more than two primes": "RSA -pkeyopt rsa_keygen_primes:3",
  };
  for (const [name, algorithm] of Object.entries(kinds)) {
    await refuses(() => readAnyKey(shop.openssl(`genpkey -algorithm ${algorithm}`)), "unsupported", RegExp(name));
  }
});
