import * as v from "valibot";
import { toBase64 } from "../internal/bytes.ts";
import { identifier, invalid, label } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { id, listOf, maybe, named, nothing, type Schema, text } from "./fields.ts";
import type { Transport } from "./transport.ts";

/** A phone or computer that is registered to talk to locks over Bluetooth. Tedee calls each a "mobile". */
export interface Mobile {
  /** A UUID. */
  readonly id: string;
  /** The name that it registered with. */
  readonly name: string;
  /** Latchkey registers as `other`. */
  readonly operatingSystem: "ios" | "android" | "other" | null;
  /** The user's UUID. */
  readonly userIdentity: string | null;
}

/** Registered devices. Reading needs `Mobile.Read`, the rest `Mobile.ReadWrite`. */
export interface Mobiles {
  /** Registers a P-256 public key, as an uncompressed point of 65 bytes, and gives the new id. */
  register(
    mobile: { readonly name: string; readonly publicKey: Uint8Array },
    options?: CloudCallOptions,
  ): Promise<string>;
  /** Every registered device. */
  list(options?: CloudCallOptions): Promise<Mobile[]>;
  /** One of them. */
  get(id: string, options?: CloudCallOptions): Promise<Mobile>;
  /** Removes one from the account. */
  delete(id: string, options?: CloudCallOptions): Promise<void>;
}

const PATH = "/my/mobile";
const OTHER_SYSTEM = 3;

const mobile: Schema<Mobile> = v.object({
  id,
  name: text,
  operatingSystem: named(["ios", "android", null, "other"]),
  userIdentity: maybe(id),
});

export function mobiles(transport: Transport): Mobiles {
  const pathOf = (id: string) => `${PATH}/${identifier("The device's id", id)}`;
  return {
    async register({ name, publicKey }, options) {
      if (publicKey.length !== 65 || publicKey[0] !== 4) invalid("The public key must be 65 bytes that start with 04.");
      const body = { name: label("The name", name), operatingSystem: OTHER_SYSTEM, publicKey: toBase64(publicKey) };
      const result = v.object({ id });
      return (await transport.send({ method: "POST", path: PATH, body, scope: "Mobile.ReadWrite", result }, options))
        .id;
    },
    list: (options) => transport.send({ path: PATH, scope: "Mobile.Read", result: listOf(mobile) }, options),
    get: async (id, options) =>
      await transport.send({ path: pathOf(id), scope: "Mobile.Read", result: mobile }, options),
    async delete(id, options) {
      await transport.send({ method: "DELETE", path: pathOf(id), scope: "Mobile.ReadWrite", result: nothing }, options);
    },
  };
}
