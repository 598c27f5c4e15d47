// <ECCKeyValue curve="secp256r1">base64 of the DER</ECCKeyValue>. One flat element needs no XML parser.
import { toBase64 } from "../internal/bytes.ts";
import { SPECS } from "./curves.ts";
import { checkCurve, readDer, writeSec1 } from "./der.ts";
import { readBase64 } from "./encoding.ts";
import { damaged, KeyError } from "./errors.ts";
import type { PrivateKey } from "./private_key.ts";
import type { FoundKey, ReadOptions } from "./types.ts";

export const XML_START = /<(?:\w{1,32}:)?ECCKeyValue\b/;
const ELEMENT = /^([^<>]{0,1000})>([^<]*)<\/(?:\w+:)?ECCKeyValue\s*>/;

export function writeXml(key: PrivateKey): string {
  return `<ECCKeyValue curve="${SPECS[key.curve].standardName}">${toBase64(writeSec1(key))}</ECCKeyValue>\n`;
}

export async function readXml(text: string, options: ReadOptions): Promise<FoundKey> {
  const [, element = "", ...others] = withoutMarkup(text).split(XML_START);
  if (others.length > 0) {
    throw new KeyError("ambiguous", `This XML has ${others.length + 1} keys. Keep only the one that you mean.`);
  }
  const [, attributes = "", content] = ELEMENT.exec(element) ?? [];
  const der = content && readBase64(content.replace(/&#(x[\da-f]{1,4}|\d{1,4});/gi, character));
  if (!der) throw damaged("its ECCKeyValue element must hold base64 and nothing else");
  const curve = /\bcurve\s*=\s*["']([^"']*)/.exec(attributes)?.[1];
  const found = await readDer(der, { ...options, curve: curve ?? options.curve });
  checkCurve(found.key.curve, curve);
  return { ...found, format: "xml", encoding: null };
}

/** Drops comments, so that a key that was commented out is not read, and the marks of CDATA. */
function withoutMarkup(text: string): string {
  return text.replace(/<!--.*?(-->|$)|<!\[CDATA\[|\]\]>/gs, "");
}

function character(_reference: string, code: string): string {
  return String.fromCharCode(Number(`0${code}`));
}
