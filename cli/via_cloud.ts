// `--via cloud`: a lock behind a Bridge. It needs a credential, but no enrolment and no radio.
import { CloudError, type CloudLockState, type TedeeCloud } from "../cloud/mod.ts";
import { findLock, type Home } from "../home/mod.ts";
import { codeOf } from "../internal/text.ts";
import { Scope } from "../internal/wait.ts";
import { blankStatus, type LockStatus, type Move, stateName } from "../lock/mod.ts";
import { type Context, UsageError } from "./command.ts";

export interface CloudTarget {
  readonly home: Home;
  readonly cloud: TedeeCloud;
  readonly lock: { readonly id: number; readonly name: string; readonly serial: string };
}

/** Finds a lock in the account itself, since an enrolled id goes stale when the lock is added again. */
export async function findCloudLock(
  context: Context,
  query: string | undefined,
  signal: AbortSignal = context.signal,
): Promise<CloudTarget> {
  const home = await context.home();
  const cloud = await home.cloud();
  // `locks.list` comes second, because a personal key may call it only ten times in ten minutes.
  const locks = await cloud.devices.list({ signal }).then(({ locks }) => locks, (error) => {
    if (codeOf(error) !== "not-found") throw error;
    return cloud.locks.list({ signal });
  });
  if (locks.length === 0) throw new CloudError("not-found", "This account has no lock. Add one in the Tedee app.");
  const lock = findLock(locks.map(({ id, name, serialNumber }) => ({ id, name, serial: serialNumber })), query);
  return { home, cloud, lock };
}

export async function moveViaCloud(
  context: Context,
  query: string | undefined,
  move: Move,
  { force, timeoutMs }: { force: boolean; timeoutMs: number },
): Promise<LockStatus> {
  if (force && move !== "unlock") throw new UsageError("Through the cloud, only unlock can be forced.");
  using scope = deadline(context, timeoutMs);
  const { signal } = scope;
  context.progress("Asking the cloud…");
  const { home, cloud, lock } = await findCloudLock(context, query, signal);
  const record = home.history.begin({ serial: lock.serial, what: move, by: "command line, via cloud" });
  const onProgress = (stage: string) => context.progress(`${lock.name}: ${stage}…`);
  try {
    const options = { signal, timeoutMs, force, onProgress };
    const state = await cloud.locks[move](lock.id, options);
    record("done");
    return statusOf(lock, state);
  } catch (error) {
    record(error === context.signal.reason ? "cancelled" : codeOf(error) ?? "failed");
    throw error;
  }
}

export async function statusViaCloud(
  context: Context,
  query: string | undefined,
  { timeoutMs }: { timeoutMs: number },
): Promise<LockStatus> {
  using scope = deadline(context, timeoutMs);
  context.progress("Asking the cloud…");
  const { cloud, lock } = await findCloudLock(context, query, scope.signal);
  const { deviceState } = await cloud.locks.sync(lock.id, { signal: scope.signal, timeoutMs });
  if (!deviceState) context.note("No Bridge connects this lock to the cloud now, so its state is not known.");
  return statusOf(lock, deviceState);
}

/** One deadline for finding the lock and for what follows. */
function deadline({ signal }: Context, timeoutMs: number): Scope {
  const message = `The cloud did not finish within ${timeoutMs / 1000} s. Check the network and the Bridge.`;
  return new Scope(signal).timeout(timeoutMs, () => new CloudError("timeout", message));
}

function statusOf({ serial, name }: CloudTarget["lock"], state: CloudLockState | null): LockStatus {
  const blank = blankStatus(serial, name);
  if (!state) return blank;
  return {
    ...blank,
    connected: true,
    state: state.state === null ? "unknown" : stateName(state.state),
    jammed: state.jammed,
    door: state.door,
    battery: { level: state.batteryLevel, charging: state.isCharging },
    updatedAt: state.changedAt?.toISOString() ?? null,
  };
}
