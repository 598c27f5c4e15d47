import type { CloudLock, Device } from "../../../cloud/mod.ts";
import { stateName } from "../../../lock/mod.ts";
import { command } from "../../command.ts";
import { showList } from "../../listing.ts";
import { cloudOf } from "./values.ts";

const TYPES: Readonly<Record<number, string>> = {
  1: "Bridge",
  2: "Lock PRO",
  3: "Keypad",
  4: "Lock GO",
  5: "Gate",
  6: "Dry contact",
  8: "Door sensor",
  9: "Fingerprint reader",
  10: "Keypad PRO",
  12: "Z-Wave lock",
  13: "Lock PRO 2",
};

export default command({
  details: "A lock's state and battery are known to the cloud only through a Bridge.",
  async run(_, context) {
    const { locks, bridges, keypads, gates, dryContacts } = await (await cloudOf(context)).devices.list(context);
    showList<Device & Partial<CloudLock>>(context, [...locks, ...bridges, ...keypads, ...gates, ...dryContacts], {
      ID: ({ id }) => id,
      NAME: ({ name }) => name,
      TYPE: ({ type }) => TYPES[type] ?? `Unknown (${type})`,
      SERIAL: ({ serialNumber }) => serialNumber,
      ACCESS: ({ accessLevel }) => accessLevel,
      CONNECTED: ({ isConnected }) => isConnected,
      STATE: ({ deviceState }) => showState(deviceState),
      BATTERY: ({ batteryLevel }) => batteryLevel === null ? null : `${batteryLevel}%`,
      FIRMWARE: ({ softwareVersions }) => softwareVersions[0]?.version,
    });
  },
});

function showState(state: CloudLock["deviceState"] | undefined): string | null {
  if (state === undefined) return null;
  if (state?.jammed) return "jammed";
  return typeof state?.state === "number" ? stateName(state.state) : "unknown";
}
