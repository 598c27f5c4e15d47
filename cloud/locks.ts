import { whole } from "./check.ts";
import { type CloudLock, cloudLock } from "./devices.ts";
import { listOf } from "./fields.ts";
import type { CloudCallOptions, Transport } from "./transport.ts";

/** The account's locks. */
export interface Locks {
  /** Every lock. */
  list(options?: CloudCallOptions): Promise<CloudLock[]>;
  /** One lock. */
  get(id: number, options?: CloudCallOptions): Promise<CloudLock>;
}

export function locks(transport: Transport): Locks {
  const scope = "Device.Read";
  return {
    list: (options) => transport.send({ path: "/my/lock", scope, result: listOf(cloudLock) }, options),
    get: async (id, options) =>
      await transport.send({ path: `/my/lock/${whole("The lock's id", id)}`, scope, result: cloudLock }, options),
  };
}
