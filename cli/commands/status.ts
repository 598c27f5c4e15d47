import { GO_AFTER_NEW_BATTERIES, isGo } from "../../internal/lock_model.ts";
import { command } from "../command.ts";
import {
  callOptions,
  LOCK_ARGUMENT,
  milliseconds,
  statusText,
  TIMEOUT_FLAG,
  VIA_FLAG,
  viaCloud,
} from "../lock_calls.ts";

export default command({
  args: ["[LOCK]"],
  details: LOCK_ARGUMENT,
  flags: { ...TIMEOUT_FLAG, ...VIA_FLAG },
  async run({ args: [query], flags }, context) {
    const timeoutMs = milliseconds("--timeout", flags.timeout);
    const read = async () => {
      if (viaCloud(flags.via)) {
        return await (await import("../via_cloud.ts")).statusViaCloud(context, query, { timeoutMs });
      }
      const lock = await (await context.home()).lock(query);
      return await lock.refresh(callOptions(context, lock, timeoutMs));
    };
    const status = await read();
    context.result(status, () => statusText(status));
    // A lock that answers, and does not know where its bolt is, shows as unknown.
    const lost = status.state === "uncalibrated" || (status.connected && status.state === "unknown");
    if (lost && isGo(status.serial)) context.note(GO_AFTER_NEW_BATTERIES);
  },
});
