import { type Account, isBridged } from "./account.ts";
import { type ApiRequest, refuse, textField } from "./route.ts";
import type { BridgedLock } from "./types.ts";

/** The cloud's name for each setting that the lock itself has. */
const ON_THE_LOCK = {
  autoLockEnabled: "autoLock",
  autoLockDelay: "autoLockDelay",
  autoLockImplicitEnabled: "implicitAutoLock",
  autoLockImplicitDelay: "implicitAutoLockDelay",
  pullSpringEnabled: "pullSpring",
  pullSpringDuration: "pullDuration",
  autoPullSpringEnabled: "autoPull",
  postponedLockEnabled: "postponedLock",
  postponedLockDelay: "postponedLockDelay",
  buttonLockEnabled: "buttonLock",
  buttonUnlockEnabled: "buttonUnlock",
} as const;

type Settings = Readonly<Record<string, unknown>>;

interface Stored {
  revision: number;
  /** The settings that the simulated lock does not have. */
  others: Settings;
  /** Changes that no Bridge has carried to the lock yet. */
  pending?: { readonly settings: Settings; readonly revision: number };
}

/** The cloud's copy of each lock's settings. A change is stored at once, and applied when a Bridge is next there. */
export class LockRecords {
  readonly #stored = new WeakMap<BridgedLock, Stored>();

  constructor(private readonly account: Account) {}

  of(lock: BridgedLock) {
    const { revision, others, pending } = this.#synced(lock);
    const applied = Object.entries(ON_THE_LOCK).map(([name, own]) => [name, lock.settings[own]]);
    return {
      revision,
      deviceRevision: lock.settings.revision,
      targetDeviceRevision: pending?.revision ?? lock.settings.revision,
      deviceSettings: { ...others, ...Object.fromEntries(applied), ...pending?.settings } as Settings,
    };
  }

  change(lock: BridgedLock, body: ApiRequest["body"]) {
    const before = this.of(lock);
    if (body.revision !== before.revision) refuse(409, "The revision is not the current one.");
    const settings: Settings = { ...body.deviceSettings as object };
    for (const [name, value] of Object.entries(settings)) {
      const [min, max] = name === "openDoorAlertThreshold" ? [60, 3600] : [1, Infinity];
      const outOfRange = typeof value === "number" && (value < min || value > max);
      if (typeof value !== typeof before.deviceSettings[name] || outOfRange) refuse(400, `${name} is not valid.`);
    }
    if (body.name !== undefined) lock.name = textField(body, "name");
    const stored = this.#synced(lock);
    if (body.deviceSettings !== undefined) {
      stored.pending = {
        settings: { ...stored.pending?.settings, ...settings },
        revision: before.targetDeviceRevision + 1,
      };
    }
    stored.revision++;
    return { id: lock.id, revision: stored.revision, targetDeviceRevision: this.of(lock).targetDeviceRevision };
  }

  #synced(lock: BridgedLock): Stored {
    const stored = this.#stored.get(lock) ?? {
      revision: lock.settings.revision,
      others: {
        autoLockAfterDoorClosedEnabled: false,
        openDoorAlertEnabled: false,
        openDoorAlertThreshold: 300,
        doorStateEventLoggingEnabled: false,
        isAsync: false,
      },
    };
    this.#stored.set(lock, stored);
    if (!stored.pending || !isBridged(this.account)) return stored;
    const { settings, revision } = stored.pending;
    const own = Object.entries(ON_THE_LOCK).filter(([name]) => name in settings);
    lock.settings = {
      ...lock.settings,
      ...Object.fromEntries(own.map(([name, key]) => [key, settings[name]])),
      revision,
    };
    stored.others = { ...stored.others, ...settings };
    stored.pending = undefined;
    return stored;
  }
}
