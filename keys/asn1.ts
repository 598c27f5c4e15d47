// The one file that knows asn1js. Each reader gives a value of its type or throws, so callers check nothing.
import * as asn1 from "asn1js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import { concat } from "../internal/bytes.ts";
import { damaged, KeyError } from "./errors.ts";

export type Node = asn1.BaseBlock;

const MAX_BYTES = 32_768;
const MAX_DEPTH = 16;
const MAX_NODES = 2_000;
const CONTEXT_CLASS = 3;
/** An editor or `echo` may have added a line end, and C a NUL. */
const HARMLESS_TAIL = [0x00, 0x0a, 0x0d];

export function parse(bytes: Uint8Array): Node {
  if (bytes.length > MAX_BYTES) throw new KeyError("limit", "The ASN.1 is over 32 KiB. No key is.");
  const { offset, result } = decode(bytes);
  if (/depth exceeded|node count exceeded/i.test(result.error)) {
    throw new KeyError(
      "limit",
      `The ASN.1 is nested over ${MAX_DEPTH} deep or has over ${MAX_NODES} parts. No key is.`,
    );
  }
  if (offset === -1) throw damaged("its ASN.1 is cut short or malformed");
  checkTail(bytes.subarray(offset));
  return result;
}

/** Refuses what is left after a binary key. */
export function checkTail(rest: Uint8Array): void {
  if (!rest.every((byte) => HARMLESS_TAIL.includes(byte))) throw damaged("other data follows it");
}

function decode(bytes: Uint8Array): asn1.FromBerResult {
  try {
    return asn1.fromBER(bytes as Uint8Array<ArrayBuffer>, {
      maxDepth: MAX_DEPTH,
      maxNodes: MAX_NODES,
      parseEmbedded: false,
    });
  } catch {
    // asn1js throws on some malformed values, such as dates, and reports the others.
    throw damaged("its ASN.1 is malformed");
  }
}

const KINDS = {
  sequence: asn1.Sequence,
  integer: asn1.Integer,
  oid: asn1.ObjectIdentifier,
  octets: asn1.OctetString,
  bits: asn1.BitString,
} as const;

/** The kinds of these nodes, as `"integer sequence octets"`. */
export function shape(...nodes: readonly (Node | undefined)[]): string {
  return nodes.map((node) => Object.entries(KINDS).find(([, kind]) => node instanceof kind)?.[0] ?? "other").join(" ");
}

/** The member that has the context tag `[number]`. */
export function tagged(nodes: readonly Node[], number: number): Node | undefined {
  return nodes.find(({ idBlock }) => idBlock.tagClass === CONTEXT_CLASS && idBlock.tagNumber === number);
}

/** The members of a sequence, or of an explicit tag. */
export function members(node: Node | undefined): Node[] {
  if (node instanceof asn1.Constructed) return node.valueBlock.value;
  throw damaged("a sequence is missing");
}

export function oid(node: Node | undefined): string {
  if (node instanceof asn1.ObjectIdentifier && node.valueBeforeDecodeView.length <= 64) return node.getValue();
  throw damaged("an object identifier is missing");
}

/** An integer's bytes, read without a sign. */
export function integer(node: Node | undefined): bigint {
  if (node instanceof asn1.Integer) return bytesToNumberBE(node.valueBlock.valueHexView);
  throw damaged("an integer is missing");
}

export function octets(node: Node | undefined): Uint8Array {
  if (node instanceof asn1.OctetString) return new Uint8Array(node.getValue());
  throw damaged("an octet string is missing");
}

/** An octet string under an implicit tag, which BER may cut into pieces. */
export function implicitOctets(node: Node | undefined): Uint8Array {
  if (node instanceof asn1.Primitive) return node.valueBlock.valueHexView;
  return concat(...members(node).map(octets));
}

/** A bit string of whole bytes, also under an implicit tag. */
export function bits(node: Node | undefined): Uint8Array {
  if (node instanceof asn1.BitString && node.valueBlock.unusedBits === 0) return node.valueBlock.valueHexView;
  if (node instanceof asn1.Primitive) return node.valueBlock.valueHexView.subarray(1);
  throw damaged("a bit string is missing");
}

/** Builders, and `der` to encode what they built. */
export const write = {
  sequence: (...value: Node[]): Node => new asn1.Sequence({ value }),
  tagged: (tagNumber: number, node: Node): Node =>
    new asn1.Constructed({ idBlock: { tagClass: CONTEXT_CLASS, tagNumber }, value: [node] }),
  oid: (value: string): Node => new asn1.ObjectIdentifier({ value, strict: true }),
  integer: (value: number | bigint): Node =>
    // The spare bit is the sign.
    new asn1.Integer({ valueHex: numberToBytesBE(value, Math.ceil((value.toString(2).length + 1) / 8)) }),
  octets: (valueHex: Uint8Array<ArrayBuffer>): Node => new asn1.OctetString({ valueHex }),
  bits: (valueHex: Uint8Array<ArrayBuffer>): Node => new asn1.BitString({ valueHex }),
  null: (): Node => new asn1.Null(),
  der: (node: Node): Uint8Array<ArrayBuffer> => new Uint8Array(node.toBER()),
};
