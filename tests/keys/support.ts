import { KeyError, PrivateKey } from "../../keys/mod.ts";
import { assert } from "../support/assert.ts";
import fixtures from "./fixtures.json" with { type: "json" };

/** What OpenSSL 3.0 printed for each command. Its `key.pem` was the P-256 key of RFC 6979, A.2.5. */
export const FILES = Object.fromEntries(Object.entries(fixtures).map(([name, { output }]) => [name, output]));
export const PASSWORD = "sésame";
export const SCALAR = "c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721";
export const POINT = "0460fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6" +
  "7903fe1008b8bc99a41ae9e95628bc64f2f1b20c2d7e9f5177a3c294d4462299";
/** That key's signature of "sample" with SHA-256, from the same section. Its s is high. */
export const R = "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716";
export const S = "f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8";
export const SIGNATURE = `3046022100${R}022100${S}`;
export const KEY = PrivateKey.fromScalar(BigInt(`0x${SCALAR}`), "P-256");

export const utf8 = (text) => new TextEncoder().encode(text);
export const hex = (text) => Uint8Array.fromHex(text);
export const derOf = (pem) => Uint8Array.fromBase64(pem.replace(/-----.*-----/g, ""));

export function utf16(text, { bigEndian = false } = {}) {
  const view = new DataView(new ArrayBuffer(2 * text.length));
  for (let index = 0; index < text.length; index++) view.setUint16(2 * index, text.charCodeAt(index), !bigEndian);
  return new Uint8Array(view.buffer);
}

/** One DER element in hex, for building inputs that no tool would write. */
export function tlv(tag, ...parts) {
  const content = parts.join("");
  const size = content.length / 2;
  return tag + (size < 128 ? size.toString(16).padStart(2, "0") : "82" + size.toString(16).padStart(4, "0")) + content;
}

export async function refuses(work, code, message = /./) {
  await assert.rejects(async () => await work(), (error) => {
    assert.ok(error instanceof KeyError, error);
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    assert.ok(!error.message.includes(SCALAR.slice(0, 12)) && !error.message.includes(PASSWORD));
    return true;
  });
}
