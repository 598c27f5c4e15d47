import type { Group } from "./command.ts";

export const LATCHKEY: Group = {
  commands: {
    demo: ["Try everything on a simulated lock", () => import("./commands/demo.ts")],
    setup: ["Enrol this machine and fetch a certificate for each lock", () => import("./commands/setup.ts")],
    locks: ["List the enrolled locks", () => import("./commands/locks.ts")],
    status: ["Read a lock's state, door and battery", () => import("./commands/status.ts")],
    lock: ["Throw the bolt", () => import("./commands/lock.ts")],
    unlock: ["Draw the bolt, and leave the latch alone", () => import("./commands/unlock.ts")],
    open: ["Unlock, then pull the latch once", () => import("./commands/open.ts")],
    pull: ["Pull the latch of an unlocked door", () => import("./commands/pull.ts")],
    watch: ["Print a lock's events as they happen", () => import("./commands/watch.ts")],
    log: ["Show who did what", () => import("./commands/log.ts")],
    settings: ["Show a lock's settings and firmware version", () => import("./commands/settings.ts")],
    calibrate: ["Teach a lock its end positions, or its spring", () => import("./commands/calibrate.ts")],
    scan: ["List the locks in range", () => import("./commands/scan.ts")],
    doctor: ["Check everything, and say how to mend what fails", () => import("./commands/doctor.ts")],
    forget: ["Remove this machine from the account, and erase its key", () => import("./commands/forget.ts")],
    login: ["Sign in to the Tedee cloud with OAuth", () => import("./commands/login.ts")],
    logout: ["Remove the stored sign-in", () => import("./commands/logout.ts")],
    whoami: ["Show the credential in use", () => import("./commands/whoami.ts")],
    cloud: ["Personal keys, devices, activity, PINs and shares", () => import("./commands/cloud.ts")],
    key: ["Make, convert and use elliptic-curve keys", () => import("./commands/key.ts")],
    serve: ["Run the gateway: HTTP API, web page, Bridge API and MQTT", () => import("./commands/serve.ts")],
    token: ["The gateway's Bearer and Bridge tokens", () => import("./commands/token.ts")],
    user: ["The gateway's users", () => import("./commands/user.ts")],
  },
};
