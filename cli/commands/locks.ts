import type { EnrolledLock } from "../../home/mod.ts";
import { command } from "../command.ts";
import { table } from "../table.ts";

const DAY_MS = 86_400_000;

export function daysLeft({ certificateExpiresAt }: EnrolledLock): number {
  return (Date.parse(certificateExpiresAt) - Date.now()) / DAY_MS;
}

export function certificateText(lock: EnrolledLock): string {
  const days = daysLeft(lock);
  return days > 0 ? `${days.toFixed(1)} days left` : `expired at ${lock.certificateExpiresAt}`;
}

export function locksTable(locks: readonly EnrolledLock[]): string {
  const rows = locks.map((lock) => [lock.name, lock.serial, lock.id, certificateText(lock)]);
  return table(["NAME", "SERIAL", "ID", "CERTIFICATE"], rows);
}

export default command({
  details: "It reads only what is stored, and needs neither radio nor cloud.",
  async run(_, context) {
    const locks = (await context.home()).locks();
    context.result(locks, () => locks.length > 0 ? locksTable(locks) : "No lock is enrolled. Run `latchkey setup`.");
  },
});
