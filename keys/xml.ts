// Keys in XML. RSA and DSA have a base64 element for each number, as in XML Signature and .NET. ECCKeyValue holds
// base64 of SEC1, and Ed25519KeyValue of the seed and the public key. Such flat elements need no XML parser.
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { concat, toBase64 } from "../internal/bytes.ts";
import { SPECS } from "./curves.ts";
import { readDer } from "./der.ts";
import { DsaKey } from "./dsa.ts";
import { writeSec1 } from "./ec_der.ts";
import { readBase64 } from "./encoding.ts";
import { damaged, KeyError, onlyPublic } from "./errors.ts";
import { toBytes } from "./integers.ts";
import { type AnyKey, checkCurve, checkKind } from "./kinds.ts";
import { readRawEd25519 } from "./raw.ts";
import { RsaKey } from "./rsa.ts";
import type { FoundAnyKey, ReadAnyOptions } from "./types.ts";

export const XML_START = /<(?:\w{1,32}:)?(ECCKeyValue|(?:RSA|DSA|Ed25519)(?:KeyValue|PublicKey|KeyPair))\b/;

/** The element of each number, in the order of writing. They are read by name, since writers differ. */
const RSA_ELEMENTS = { n: "Modulus", e: "Exponent", p: "P", q: "Q", dp: "DP", dq: "DQ", qi: "InverseQ", d: "D" };
const DSA_ELEMENTS = { p: "P", q: "Q", g: "G", y: "Y", x: "X" };

export function writeXml(key: AnyKey): string {
  const full = Math.ceil(key.bits / 8);
  switch (key.kind) {
    case "EC":
      if (key.type === "public") throw onlyPublic();
      return `<ECCKeyValue curve="${SPECS[key.curve].standardName}">${toBase64(writeSec1(key))}</ECCKeyValue>\n`;
    case "Ed25519":
      return key.type === "public"
        ? `${element("Ed25519PublicKey", toBase64(key.toPoint()))}\n`
        : `${element("Ed25519KeyValue", toBase64(concat(key.toSeed(), key.toPoint())))}\n`;
    // .NET refuses a number that is not at its full width.
    case "RSA": {
      const width = (name: string) => name === "e" ? 1 : name === "n" || name === "d" ? full : Math.ceil(full / 2);
      return writeNumbers("RSAKeyValue", RSA_ELEMENTS, key.toNumbers(), width);
    }
    case "DSA": {
      const width = (name: string) => name === "q" || name === "x" ? toBytes(key.toNumbers().q).length : full;
      return writeNumbers("DSAKeyValue", DSA_ELEMENTS, key.toNumbers(), width);
    }
  }
}

function writeNumbers(
  root: string,
  elements: Readonly<Record<string, string>>,
  numbers: Readonly<Record<string, bigint | undefined>>,
  width: (name: string) => number,
): string {
  const children = Object.entries(elements).map(([name, tag]) => {
    const number = numbers[name];
    return number === undefined ? "" : element(tag, toBase64(toBytes(number, width(name))));
  });
  return `${element(root, children.join(""))}\n`;
}

function element(name: string, content: string): string {
  return `<${name}>${content}</${name}>`;
}

export async function readXml(text: string, options: ReadAnyOptions): Promise<FoundAnyKey> {
  // The split gives each key's element name, and what follows it.
  const [, root, rest = "", ...others] = withoutMarkup(text).split(XML_START);
  if (root === undefined) throw damaged("its only key is inside an XML comment");
  if (others.length > 0) {
    throw new KeyError("ambiguous", `This XML has ${others.length / 2 + 1} keys. Keep only the one that you mean.`);
  }
  const { attributes, content } = splitElement(root, rest);
  if (root !== "ECCKeyValue") {
    return { key: readOtherKind(root, content, options), format: "xml", encoding: null, encrypted: false };
  }
  const curve = /\bcurve\s*=\s*["']([^"']*)/.exec(attributes)?.[1];
  const found = await readDer(base64In(root, content), { ...options, curve: curve ?? options.curve });
  checkCurve(found.key, curve);
  return { ...found, format: "xml", encoding: null };
}

function readOtherKind(root: string, content: string, options: ReadAnyOptions): AnyKey {
  const kind = root.startsWith("RSA") ? "RSA" : root.startsWith("DSA") ? "DSA" : "Ed25519";
  checkKind(kind, options.kind);
  if (kind === "Ed25519") {
    const bytes = base64In(root, content);
    if (root === "Ed25519PublicKey") return readRawEd25519(bytes, "public");
    if (bytes.length === 64) return readRawEd25519(bytes);
    throw damaged(`its ${root} must hold the 64 bytes of a seed and a public key`);
  }
  const optional = (name: string) => readNumber(name, content);
  const required = (name: string) => optional(name) ?? missing(name);
  if (kind === "DSA") {
    const { p, q, g, y, x } = DSA_ELEMENTS;
    return DsaKey.from({ p: required(p), q: required(q), g: required(g), y: optional(y), x: optional(x) });
  }
  const numbers = Object.fromEntries(Object.entries(RSA_ELEMENTS).map(([name, tag]) => [name, optional(tag)]));
  return RsaKey.from({ ...numbers, n: required(RSA_ELEMENTS.n), e: required(RSA_ELEMENTS.e) });
}

function missing(name: string): never {
  throw damaged(`its ${name} element is missing`);
}

function readNumber(name: string, parent: string): bigint | undefined {
  const [, rest, again] = parent.split(new RegExp(`<(?:\\w{1,32}:)?${name}(?=[\\s/>])`), 3);
  if (again !== undefined) throw damaged(`it has two ${name} elements`);
  // A serialiser may write the private numbers of a public key as empty elements.
  if (rest === undefined || /^[^<>]{0,1000}\/>/.test(rest)) return undefined;
  const { content } = splitElement(name, rest);
  return content.trim() === "" ? undefined : bytesToNumberBE(base64In(name, content));
}

/** `rest` is the text after the name in an element's start tag. */
function splitElement(name: string, rest: string): { attributes: string; content: string } {
  const attributes = /^([^<>]{0,1000})>/.exec(rest)?.[1];
  const end = rest.search(new RegExp(`</(?:\\w{1,32}:)?${name}\\s*>`));
  if (attributes === undefined || end === -1) throw damaged(`its ${name} element is not closed`);
  return { attributes, content: rest.slice(attributes.length + 1, end) };
}

function base64In(name: string, content: string): Uint8Array {
  const bytes = readBase64(content.replace(/&#(x[\da-f]{1,4}|\d{1,4});/gi, character));
  if (bytes?.length) return bytes;
  throw damaged(`its ${name} element must hold base64 and nothing else`);
}

/** Drops comments, so that a key that was commented out is not read, and the marks of CDATA. */
function withoutMarkup(text: string): string {
  return text.replace(/<!--.*?(-->|$)|<!\[CDATA\[|\]\]>/gs, "");
}

function character(_reference: string, code: string): string {
  return String.fromCharCode(Number(`0${code}`));
}
