import { SimAuthority } from "./authority.ts";
import { SimCloud } from "./cloud/mod.ts";
import { SimLock, type SimLockOptions } from "./lock.ts";
import { SimRadio, type SimRadioOptions } from "./radio.ts";

const NAMES = ["Front door", "Back door", "Garage", "Cellar"];

/** Locks, a radio that reaches them and a cloud that vouches for them. */
export interface Simulation extends AsyncDisposable {
  /** Shared by the radio and the cloud: a lock that you add appears in both. */
  readonly locks: SimLock[];
  /** Served over HTTP on loopback. */
  readonly cloud: SimCloud;
  /** Give this to `openHome`. */
  readonly radio: SimRadio;
  /** The variables that point Latchkey at the cloud. Give these to `openHome` too. */
  readonly env: Readonly<Record<string, string>>;
}

/** Starts a simulation, with one lock unless told otherwise. Each lock gets an id, serial and name of its own. */
export async function startSimulation(
  options: { readonly locks?: readonly SimLockOptions[]; readonly radio?: SimRadioOptions } = {},
): Promise<Simulation> {
  const authority = new SimAuthority();
  const locks = (options.locks ?? [{}]).map((lock, index) =>
    new SimLock({
      authority,
      id: 35800 + index,
      serial: `24310217-${String(4711 + index).padStart(6, "0")}`,
      name: NAMES[index] ?? `Door ${index + 1}`,
      ...lock,
    })
  );
  const cloud = await SimCloud.start({ authority, locks });
  const radio = new SimRadio(locks, options.radio);
  return {
    locks,
    cloud,
    radio,
    env: { LATCHKEY_CLOUD_URL: cloud.url, LATCHKEY_AUTH_URL: cloud.authUrl, LATCHKEY_PERSONAL_KEY: cloud.personalKey },
    async [Symbol.asyncDispose]() {
      await radio.close();
      for (const lock of locks) lock.restart();
      await cloud[Symbol.asyncDispose]();
    },
  };
}
