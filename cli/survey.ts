import { Scope } from "../internal/wait.ts";
import { type Sighting, sightingOf } from "../lock/mod.ts";
import type { Context } from "./command.ts";

const MAX_SIGHTINGS = 1000;

/** The locks that advertise within `ms`, strongest first. */
export async function survey(context: Context, ms: number): Promise<Sighting[]> {
  const radio = await context.radio();
  const seen = new Map<string, Sighting>();
  using listening = new Scope(context.signal).timeout(ms, () => null);
  context.progress("Scanning…");
  await radio.scan((advert) => {
    const [sighting, before] = [sightingOf(advert), seen.get(advert.address)];
    if (!sighting || (!before && seen.size === MAX_SIGHTINGS)) return;
    const { address, name, serial, rssi } = sighting;
    seen.set(address, { address, name: name ?? before?.name ?? null, serial: serial ?? before?.serial ?? null, rssi });
  }, listening);
  return [...seen.values()].sort((a, b) => (b.rssi ?? -999) - (a.rssi ?? -999));
}
