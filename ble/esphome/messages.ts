// The messages of ESPHome's native API that a Bluetooth client needs. Ids and field numbers are those of api.proto.
import { BinaryReader, BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { toHex, writeUint } from "../../internal/bytes.ts";

export const Id = {
  hello: 1,
  helloReply: 2,
  logIn: 3,
  logInReply: 4,
  goodbye: 5,
  goodbyeReply: 6,
  ping: 7,
  pong: 8,
  info: 9,
  infoReply: 10,
  subscribe: 66,
  link: 68,
  linkState: 69,
  listServices: 70,
  services: 71,
  servicesDone: 72,
  write: 75,
  writeDescriptor: 77,
  notify: 78,
  value: 79,
  askSlots: 80,
  slots: 81,
  gattError: 82,
  written: 83,
  notifying: 84,
  adverts: 93,
  scanner: 126,
  setScanMode: 127,
  setInterval: 145,
  capabilities: 149,
  capabilitiesReply: 150,
} as const;

/** What a `link` message asks for. The other way to connect uses the proxy's cache, and then lists no services. */
export const LinkAction = { disconnect: 1, connect: 5, clearCache: 6 } as const;

/** The bits of a proxy's feature flags. */
export const Feature = { links: 2, connect: 4, clearCache: 16, rawAdverts: 32, scanMode: 64, interval: 128 } as const;

export interface Message {
  readonly id: number;
  readonly body: Uint8Array;
}

/** A body's values, by field number. */
export type Values = Readonly<Record<number, number | boolean | string | Uint8Array>>;

/** Bytes that break the protocol, or one of our limits. */
export class Malformed extends Error {}

/** Encodes a body. As proto3 has it, a zero, false or empty value is left out. */
export function encodeBody(values: Values): Uint8Array {
  const writer = new BinaryWriter();
  for (const [field, value] of Object.entries(values)) {
    if (typeof value === "number" || typeof value === "boolean") {
      if (value) writer.tag(Number(field), WireType.Varint).uint64(BigInt(value));
    } else if (value.length > 0) {
      writer.tag(Number(field), WireType.LengthDelimited);
      writer.bytes(typeof value === "string" ? new TextEncoder().encode(value) : value);
    }
  }
  return writer.finish();
}

/** A decoded body, read by field number. An absent field, or one of another type, reads as zero or empty. */
export class Fields {
  readonly #values = new Map<number, (bigint | Uint8Array)[]>();

  constructor(body: Uint8Array) {
    readAll(body, (reader) => {
      const [field, type] = reader.tag();
      if (type === WireType.Bit32 || type === WireType.Bit64) return void reader.skip(type);
      if (type !== WireType.Varint && type !== WireType.LengthDelimited) throw new Error("proto3 has no groups");
      const values = this.#values.get(field) ?? [];
      values.push(type === WireType.Varint ? BigInt(reader.uint64()) : reader.bytes());
      this.#values.set(field, values);
    });
  }

  /** An unsigned number or a flag. Nothing that we read this way is wider than an address's 48 bits. */
  uint(field: number): number {
    return Number(BigInt.asUintN(48, this.#varint(field)));
  }

  int32(field: number): number {
    return Number(BigInt.asIntN(32, this.#varint(field)));
  }

  /** A number in zigzag encoding. */
  sint32(field: number): number {
    const zigzag = this.int32(field);
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  /** A repeated number, packed or not. */
  uint64s(field: number): bigint[] {
    const numbers: bigint[] = [];
    for (const value of this.#values.get(field) ?? []) {
      if (typeof value === "bigint") numbers.push(value);
      else readAll(value, (reader) => numbers.push(BigInt(reader.uint64())));
    }
    return numbers;
  }

  /** A copy, which keeps no frame in memory. */
  bytes(field: number): Uint8Array {
    return new Uint8Array(this.#strings(field).at(-1) ?? []);
  }

  text(field: number): string {
    return new TextDecoder().decode(this.bytes(field));
  }

  /** A repeated message. Each is decoded only here, so the sender cannot choose the depth. */
  messages(field: number): Fields[] {
    return this.#strings(field).map((body) => new Fields(body));
  }

  #varint(field: number): bigint {
    return this.#values.get(field)?.findLast((value) => typeof value === "bigint") ?? 0n;
  }

  #strings(field: number): Uint8Array[] {
    return this.#values.get(field)?.filter((value) => typeof value !== "bigint") ?? [];
  }
}

function readAll(bytes: Uint8Array, readOne: (reader: BinaryReader) => void): void {
  const reader = new BinaryReader(bytes);
  try {
    while (reader.pos < reader.len) readOne(reader);
  } catch (cause) {
    throw new Malformed("a message that is not valid protobuf", { cause });
  }
}

/** An address as messages carry it, a 48-bit number, in its usual form. */
export function addressText(address: number): string {
  return toHex(writeUint(address, 6)).toUpperCase().replace(/..(?!$)/g, "$&:");
}

/** The full form of a UUID of 4, 8 or 32 hex digits. The short ones stand on Bluetooth's base UUID. */
export function uuidText(hex: string): string {
  const full = hex.length === 32 ? hex : `${hex.padStart(8, "0")}00001000800000805f9b34fb`;
  return full.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
