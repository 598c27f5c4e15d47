/**
 * A simulated Tedee cloud.
 *
 * @module
 */
export { SimCloud, type SimCloudOptions } from "./cloud.ts";
export type { SimReply } from "./route.ts";
export type {
  BridgedLock,
  SimAccessory,
  SimActivity,
  SimCloudFaults,
  SimMobile,
  SimRateLimit,
  SimRequest,
} from "./types.ts";
