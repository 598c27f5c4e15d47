// SimRadio with devices that only echo, so that a test can see exactly which bytes arrive, and when.
import type { Advert, Radio } from "../../ble/mod.ts";
import { SimLock, type SimLockOptions, type SimPeer, SimRadio } from "../../sim/mod.ts";

const uuid = (short: string) => `${short}-4899-489f-a301-fbee544b1db0`;
const target = (short: string) => ({ service: uuid("00000002"), characteristic: uuid(short) });

/** What is written to INBOX comes back on OUTBOX, and what is written to BOTH comes back there. */
export const INBOX = target("00000401");
export const OUTBOX = target("00000301");
export const BOTH = target("00000501");
export const ABSENT = target("00009901");

export class EchoDevice extends SimLock {
  readonly received: Uint8Array[] = [];
  readonly peers = new Set<SimPeer>();

  override attach(peer: SimPeer): ReturnType<SimLock["attach"]> {
    this.peers.add(peer);
    return {
      close: () => this.peers.delete(peer),
      write: (characteristic: string, frame: Uint8Array) => {
        this.received.push(frame);
        peer.receive(characteristic === "00000401" ? "00000301" : characteristic, frame);
      },
    } as never;
  }
}

export function echoDevices(...options: SimLockOptions[]): EchoDevice[] {
  return options.map((each, index) => new EchoDevice({ serial: `24310217-00471${index}`, ...each }));
}

export function echoRadio(devices: EchoDevice[], roundTripMs = 0): SimRadio {
  return new SimRadio(devices, { roundTripMs });
}

/** Scans until this address is heard. */
export async function hear(radio: Radio, address: string): Promise<Advert> {
  const found = new AbortController();
  const timer = setTimeout(() => found.abort(), 30_000);
  await radio.scan((advert) => advert.address === address && found.abort({ advert }), found)
    .finally(() => clearTimeout(timer));
  if (!found.signal.reason.advert) throw new Error(`${address} was not heard.`);
  return found.signal.reason.advert;
}

export async function reach(radio: Radio, { address }: { address: string }) {
  await hear(radio, address);
  return await radio.connect(address);
}
