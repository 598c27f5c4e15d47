import { statSync } from "node:fs";
import type { EnrolledLock, Home } from "../../home/mod.ts";
import { readUint } from "../../internal/bytes.ts";
import { codeOf, messageOf, printable } from "../../internal/text.ts";
import { command, type Context, UsageError } from "../command.ts";
import { Exit } from "../exit_codes.ts";
import { checkFree, writeNewFile } from "../files.ts";
import { milliseconds } from "../lock_calls.ts";
import { table } from "../table.ts";
import { checkConfig } from "./doctor/config.ts";
import { failed, type Finding, ok, type Report, skipped, warning } from "./doctor/finding.ts";
import { checkGateways } from "./doctor/gateway.ts";
import { checkSignal } from "./doctor/radio.ts";
import { checkRadios } from "./doctor/radios.ts";
import { certificateText, daysLeft } from "./locks.ts";

const CLOUD_TIMEOUT_MS = 5000;
const MAX_SKEW_MS = 60_000;
/** Renewal begins at five days, so less than this means that it has been failing. */
const FEW_DAYS = 3;

export default command({
  details: "It connects to each lock and moves none, and lists the problems of a gateway that is running.\n" +
    "It exits with 1 if a check fails.",
  flags: {
    timeout: { help: "How long to look for each lock (default 10)", value: "SECONDS" },
    report: { help: "Also write what a bug report needs to this file, with no secret", value: "FILE" },
    force: { help: "Replace that file if it exists" },
  },
  async run({ flags }, context) {
    const timeoutMs = milliseconds("--timeout", flags.timeout, 10);
    if (flags.report === "") throw new UsageError("--report takes the name of a file to write.");
    if (flags.report) await checkFree(flags.report, flags.force);
    const checks: (Finding & { check: string })[] = [];
    const report: Report = async (check, look) => {
      context.progress(`Checking ${check}…`);
      const finding = await Promise.try(look).catch((error) => failed(messageOf(error)));
      context.signal.throwIfAborted();
      checks.push({ check, ...finding });
      return finding.result !== "failed";
    };

    await checkConfig(context, report);
    let home: Home | undefined;
    await report("home", async () => checkHome(home = await context.home()));
    if (home) await checkGateways(home, report);
    if (home) await checkAccount(context, home, report);
    const reachable = await checkRadios(context, home, report);
    if (home) await checkLocks(context, home, report, reachable, timeoutMs);

    const healthy = checks.every(({ result }) => result !== "failed");
    context.result({ ok: healthy, checks }, () =>
      [
        table([], checks.map((one) => [one.result, one.check, one.detail])),
        ...checks.flatMap(({ lines }) => lines?.join("\n") ?? []),
      ].join("\n\n"));
    if (flags.report) {
      const { bugReport } = await import("./doctor/bug_report.ts");
      const text = await bugReport(context.env, home, checks);
      await writeNewFile(flags.report, text, { secret: false, force: flags.force });
      context.note(`Wrote ${printable(flags.report)}. It names your locks and when they last moved, so read it first.`);
    }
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
}

async function checkLocks(
  context: Context,
  home: Home,
  report: Report,
  reachable: ReadonlySet<string>,
  timeoutMs: number,
): Promise<void> {
  for (const { serial, name } of home.locks()) {
    await report(
      `${name}: signal`,
      () => reachable.has(serial) ? checkSignal(context, home, serial, timeoutMs) : skipped("Mend its radio first."),
    );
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
