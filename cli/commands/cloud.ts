import type { Group } from "../command.ts";

const group: Group = {
  commands: {
    devices: ["List the account's locks, Bridges and keypads", () => import("./cloud/devices.ts")],
    activity: ["Show a lock's history, as the Tedee app has it", () => import("./cloud/activity.ts")],
    keys: ["Manage personal access keys", () => import("./cloud/keys.ts")],
    mobiles: ["Manage the phones and computers that are registered for Bluetooth", () => import("./cloud/mobiles.ts")],
    pins: ["Manage a lock's keypad PINs", () => import("./cloud/pins.ts")],
    settings: ["Show or change a lock's name and settings", () => import("./cloud/settings.ts")],
    shares: ["Manage who else may use a lock", () => import("./cloud/shares.ts")],
  },
};

export default group;
