import type { Group } from "../command.ts";

const group: Group = {
  commands: {
    show: ["Show through which radio each lock is reached", () => import("./radio/show.ts")],
    set: ["Reach a lock through an ESPHome proxy, or this machine's Bluetooth", () => import("./radio/set.ts")],
    clear: ["Return a lock to the default radio", () => import("./radio/clear.ts")],
  },
  fallback: "show",
};

export default group;
