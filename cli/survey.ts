import type { Home } from "../home/mod.ts";
import { abortable, Scope } from "../internal/wait.ts";
import { type Sighting, sightingOf } from "../lock/mod.ts";
import type { Context } from "./command.ts";

const MAX_SIGHTINGS = 1000;

/** A lock in range. Its `rssi` is the best of its adapters'. */
export interface Surveyed extends Sighting {
  /** Those that heard it, strongest first. Empty where the radio does not name them. */
  readonly adapters: readonly { readonly name: string; readonly rssi: number | null }[];
}

export const strongestFirst = (a: { rssi: number | null }, b: { rssi: number | null }): number =>
  (b.rssi ?? -999) - (a.rssi ?? -999);

/**
 * The locks that advertise within `ms`, strongest first. BlueZ hides the serial of a lock that it has had a link to,
 * so the home supplies it by the lock's address.
 */
export async function survey(context: Context, ms: number, home?: Home): Promise<Surveyed[]> {
  const radio = await context.radio();
  context.progress("Scanning…");
  // First, so that the time is spent on listening and not on starting the radio. An advert names no sole adapter.
  const inUse = (await abortable(Promise.resolve(radio.adapters?.() ?? []), context.signal))
    .filter(({ state }) => state === "on");
  const enrolled = new Map(home?.locks().map(({ serial }) => [home.addressOf(serial), serial]));
  const seen = new Map<string, Surveyed>();
  using listening = new Scope(context.signal).timeout(ms, () => null);
  await radio.scan((advert) => {
    const { address, rssi, adapter = inUse[0]?.name } = advert;
    const [sighting, before] = [sightingOf(advert), seen.get(address)];
    if (!(sighting || enrolled.has(address)) || (!before && seen.size === MAX_SIGHTINGS)) return;
    const others = before?.adapters.filter(({ name }) => name !== adapter) ?? [];
    const adapters = adapter ? [...others, { name: adapter, rssi }].sort(strongestFirst) : [];
    seen.set(address, {
      address,
      name: advert.name ?? before?.name ?? null,
      serial: sighting?.serial ?? before?.serial ?? enrolled.get(address) ?? null,
      rssi: adapters[0]?.rssi ?? rssi,
      adapters,
    });
  }, listening);
  return [...seen.values()].sort(strongestFirst);
}
