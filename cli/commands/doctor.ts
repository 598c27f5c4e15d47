import { statSync } from "node:fs";
import type { EnrolledLock, Home } from "../../home/mod.ts";
import { readUint } from "../../internal/bytes.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import { command, type Context } from "../command.ts";
import { Exit } from "../exit_codes.ts";
import { batteryText, callOptions, milliseconds, stateText } from "../lock_calls.ts";
import { survey } from "../survey.ts";
import { table } from "../table.ts";
import { certificateText, daysLeft } from "./locks.ts";

const RADIO_CHECK_MS = 2000;
const CLOUD_TIMEOUT_MS = 5000;
const MAX_SKEW_MS = 60_000;
const WEAK_DBM = -85;
const LOW_BATTERY = 20;
/** Renewal begins at five days, so less than this means that it has been failing. */
const FEW_DAYS = 3;

interface Finding {
  readonly result: "ok" | "warning" | "failed" | "skipped";
  /** For all but "ok", it ends with the cure. */
  readonly detail: string;
}

type Report = (check: string, look: () => Finding | Promise<Finding>) => Promise<boolean>;

const ok = (detail: string): Finding => ({ result: "ok", detail });
const warning = (detail: string): Finding => ({ result: "warning", detail });
const failed = (detail: string): Finding => ({ result: "failed", detail });
const skipped = (detail: string): Finding => ({ result: "skipped", detail });

export default command({
  details: "It connects to each lock and moves none. It exits with 1 if a check fails.",
  flags: { timeout: { help: "How long to look for each lock (default 10)", value: "SECONDS" } },
  async run({ flags }, context) {
    const timeoutMs = milliseconds("--timeout", flags.timeout, 10);
    const checks: (Finding & { check: string })[] = [];
    const report: Report = async (check, look) => {
      context.progress(`Checking ${check}…`);
      const finding = await Promise.try(look).catch((error) => failed(messageOf(error)));
      context.signal.throwIfAborted();
      checks.push({ check, ...finding });
      return finding.result !== "failed";
    };

    let home: Home | undefined;
    await report("home", async () => checkHome(home = await context.home()));
    if (home) await checkAccount(context, home, report);
    const hasRadio = await report(
      "bluetooth",
      async () => ok(`on; locks heard: ${(await survey(context, RADIO_CHECK_MS)).length}`),
    );
    if (home) await checkLocks(context, home, report, hasRadio ? timeoutMs : null);

    const healthy = checks.every(({ result }) => result !== "failed");
    context.result({ ok: healthy, checks }, () => table([], checks.map((one) => [one.result, one.check, one.detail])));
    return healthy ? 0 : Exit.failed;
  },
});

function checkHome(home: Home): Finding {
  // Proves that the disk takes a write.
  home.shelf("doctor").set("probe", 0, { expiresAt: 0 });
  const mode = (statSync(home.path).mode & 0o777).toString(8);
  if (home.locks().length === 0) return failed(`${home.path} holds no enrolment. Run \`latchkey setup\`.`);
  return ok(`${home.path}, mode ${mode}, can be written`);
}

async function checkAccount(context: Context, home: Home, report: Report): Promise<void> {
  const options = { signal: context.signal, timeoutMs: CLOUD_TIMEOUT_MS };
  let skewMs: number | undefined;
  await report("credentials", async () => {
    const cloud = await home.cloud();
    const { datetime } = await cloud.signedTime(options);
    skewMs = Date.now() - readUint(datetime);
    const [{ mobileId }, [lock]] = [home, home.locks()];
    if (!mobileId || !lock) return ok("the cloud accepts them");
    try {
      await cloud.certificates.get(mobileId, lock.id, options);
    } catch (error) {
      if (codeOf(error) !== "not-found") throw error;
      return failed("The cloud no longer knows this device or its lock. Run `latchkey setup`.");
    }
    return ok("the cloud accepts them, and issues certificates");
  });
  await report("clock", () => {
    if (skewMs === undefined) return skipped("The cloud's time is needed to compare with. Mend the credentials first.");
    const off = `${Math.abs(skewMs / 1000).toFixed(0)} s ${skewMs < 0 ? "behind" : "ahead of"} the cloud's`;
    if (Math.abs(skewMs) <= MAX_SKEW_MS) return ok("agrees with the cloud's");
    return failed(`It is ${off}. Turn on time synchronisation: \`timedatectl set-ntp true\`.`);
  });
  for (
    const [id, receiver] of home.shelf<Record<"target" | "problem" | "since", string>>("bridge-receivers").entries()
  ) {
    const cure = "Start the receiver, or delete the callback.";
    await report(
      `callback ${id}`,
      () => failed(`${receiver.target} has failed since ${receiver.since}: ${receiver.problem}. ${cure}`),
    );
  }
}

async function checkLocks(context: Context, home: Home, report: Report, timeoutMs: number | null): Promise<void> {
  for (const { serial, name } of home.locks()) {
    await report(`${name}: signal`, async () => {
      if (timeoutMs === null) return skipped("Mend Bluetooth first.");
      await using lock = await home.lock(serial);
      const status = await lock.refresh(callOptions(context, lock, timeoutMs));
      const { rssi, battery, jammed, state } = status;
      const summary = `${rssi === null ? "strength not reported" : `${rssi} dBm`}, ${stateText(status)}, ${
        batteryText(battery)
      }`;
      if (state === "uncalibrated" || state === "unknown") return failed(`${summary}. Run \`latchkey calibrate\`.`);
      if (jammed) return warning(`${summary}. Check that the bolt runs free, then lock or unlock.`);
      if (rssi !== null && rssi < WEAK_DBM) return warning(`${summary}. That is weak: move the adapter closer.`);
      return (battery.level ?? 100) < LOW_BATTERY
        ? warning(`${summary}. Charge it or change its batteries.`)
        : ok(summary);
    });
    // Last, since using the lock renews a certificate that is due.
    await report(`${name}: certificate`, () => checkCertificate(home.find(serial)));
  }
}

function checkCertificate(lock: EnrolledLock): Finding {
  const days = daysLeft(lock);
  if (days >= FEW_DAYS) return ok(certificateText(lock));
  return (days > 0 ? warning : failed)(
    `${certificateText(lock)}. Run \`latchkey setup\` while the cloud can be reached.`,
  );
}
