// The parts of a key in a token that need no token: the URI, the tool's listings, and the guard on the PIN.
import { mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import * as fc from "fast-check";
import { readKeys, readTokens } from "../../home/pkcs11/listing.ts";
import { guardLogin } from "../../home/pkcs11/pin.ts";
import { ToolError } from "../../home/pkcs11/tool.ts";
import { formatUri, parseUri } from "../../home/pkcs11/uri.ts";
import { foldersToRead } from "../../home/runtime_folder.ts";
import { assert } from "../support/assert.ts";
import { POINT } from "./support.ts";

const check = (...property) => fc.assert(fc.property(...property), { seed: 7512, numRuns: 300 });
const tokenWith = (flags) =>
  `Available slots:
Slot 0 (0x3b37d4e4): SoftHSM slot ID 0x3b37d4e4
  token label        : my: door
  token manufacturer : SoftHSM project
  token model        : SoftHSM v2
  token flags        : login required, rng, token initialized, ${flags}, other flags=0x20
  serial num         : 648fc4f73b37d4e4
Slot 1 (0x1): SoftHSM slot ID 0x1
  token state:   uninitialized
`;
const KEYS = `Private Key Object; EC
  label:      a
  ID:         01
  Access:     sensitive, always sensitive, never extractable, local
Public Key Object; EC  EC_POINT 256 bits
  EC_POINT:   0441${POINT}
  EC_PARAMS:  06082a8648ce3d030107
  label:      a
  ID:         01
`;

Deno.test("a PKCS#11 URI is read as RFC 7512 writes it", () => {
  const text =
    " PKCS11:token=Drzwi%20wej%C5%9Bciowe;id=%69%95%3E;type=private?pin-source=file:/etc/pin&module-path=/m.so\n";
  assert.deepEqual(parseUri(text), {
    "token": "Drzwi wejściowe",
    "id": "69953e",
    "type": "private",
    "pin-source": "/etc/pin",
    "module-path": "/m.so",
  });
});

Deno.test("a URI that cannot serve is refused, and none of it is repeated", () => {
  const cases = {
    "1234": /must start/,
    "pkcs11:?pin-value=1234": /must not hold the PIN/,
    "pkcs11:1234": /does not know/,
    "pkcs11:pin=1234": /does not know/,
    "pkcs11:token=1234;token=b": /twice/,
    "pkcs11:token=1234%": /two hex digits/,
    "pkcs11:token=1234%0a": /other than text/,
    "pkcs11:id=": /1 to 64/,
    "pkcs11:type=cert": /type=private/,
    "pkcs11:?module-name=1234": /module-path/,
    "pkcs11:?module-path=1234.so": /whole path/,
    "pkcs11:?pin-source=|/bin/1234": /whole path/,
    [`pkcs11:token=${"a".repeat(5000)}`]: /4,096/,
  };
  for (const [uri, message] of Object.entries(cases)) {
    assert.throws(
      () => parseUri(uri),
      ({ code, message: text }) => code === "invalid" && message.test(text) && !text.includes("1234"),
    );
  }
});

Deno.test("any label, id and path survive a URI", () => {
  const text = fc.oneof(fc.string(), fc.string({ unit: "grapheme" })).filter((text) => !/[\ufffd\ufeff]/.test(text));
  const id = fc.uint8Array({ minLength: 1, maxLength: 64 }).map((bytes) => bytes.toHex());
  check(fc.record({ "token": text, "object": text, id, "module-path": text.map((name) => `/${name}`) }), (uri) => {
    assert.deepEqual(parseUri(formatUri(uri)), { ...uri });
  });
});

Deno.test("noise in a URI raises only a HomeError, and in a listing nothing", () => {
  const pieces = (text, at) => fc.array(fc.oneof(fc.constantFrom(...text.split(at)), fc.string({ unit: "binary" })));
  check(pieces("token= id= ; ? & % %4 %ff pin-source= file: // slot-id=", " "), (parts) => {
    try {
      assert.equal(typeof parseUri(`pkcs11:${parts.join("")}`), "object");
    } catch (error) {
      assert.equal(error.name, "HomeError");
    }
  });
  check(pieces(tokenWith("") + KEYS, "\n"), (lines) => {
    for (const token of readTokens(lines.join("\n"))) assert.match(token["slot-id"], /^\d+$/);
    for (const key of readKeys(lines.join("\n"))) assert.match(key.id, /^([\da-f]{2})*$/);
  });
});

Deno.test("the tool's listings are read", () => {
  const [token, ...others] = readTokens(tokenWith("user PIN count low"));
  assert.deepEqual([token.token, token["slot-id"], token.pinState, others], ["my: door", "993514724", "failed", []]);
  assert.deepEqual(readKeys(KEYS).map(({ type, id, point, extractable }) => [type, id, point, extractable]), [
    ["private", "01", undefined, false],
    ["public", "01", POINT, false],
  ]);
});

Deno.test("no try is spent on a locked token, nor the last one unless a person asks", async () => {
  const folder = mkdtempSync(`${tmpdir()}/latchkey-`);
  try {
    const login = (flags, retry) =>
      guardLogin({ folder, token: readTokens(tokenWith(flags))[0], pin: "1", retry }, () => "in");
    await assert.rejects(login("user PIN locked", true), /has locked its PIN/);
    await assert.rejects(login("final user PIN try", false), /One more wrong PIN/);
    assert.equal(await login("final user PIN try", true), "in");
    assert.deepEqual(readdirSync(folder), []);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

Deno.test("a refusal that the home cannot take is kept in its runtime folder, for the next process", async () => {
  const folder = mkdtempSync(`${tmpdir()}/latchkey-`);
  const login = () =>
    guardLogin({ folder, token: readTokens(tokenWith(""))[0], pin: "wrong", retry: false }, () => {
      throw new ToolError("error: PKCS11 function C_Login failed: rv = CKR_PIN_INCORRECT (0xa0)");
    });
  try {
    await assert.rejects(login(), /refused the PIN/);
    // A link that leads nowhere cannot be written, even by root.
    const [name] = readdirSync(folder);
    rmSync(`${folder}/${name}`);
    symlinkSync(`${folder}/absent/file`, `${folder}/${name}`);
    await assert.rejects(login(), /refused the PIN/);
    assert.deepEqual(readdirSync(foldersToRead(folder)[1]), [name]);
    await assert.rejects(login(), /refused this PIN before/);
  } finally {
    for (const made of foldersToRead(folder)) rmSync(made, { recursive: true });
  }
});

Deno.test("on a disk that takes nothing, a right PIN works and a wrong one is still tried once", async () => {
  let tries = 0;
  const login = (folder, flags, pin) =>
    guardLogin(
      { folder: `${tmpdir()}/absent/${folder}`, token: readTokens(tokenWith(flags))[0], pin, retry: false },
      () => {
        tries++;
        if (pin === "wrong") {
          throw new ToolError("error: PKCS11 function C_Login failed: rv = CKR_PIN_INCORRECT (0xa0)");
        }
      },
    );
  await login("first", "", "right");
  await assert.rejects(login("first", "", "wrong"), /refused the PIN/);
  await assert.rejects(login("first", "", "wrong"), /refused this PIN before/);
  // After a restart, only the token remembers.
  await assert.rejects(login("restarted", "user PIN count low", "wrong"), /counts a wrong PIN/);
  assert.equal(tries, 2);
});
