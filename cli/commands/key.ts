import type { Group } from "../command.ts";

const group: Group = {
  commands: {
    new: ["Make a key", () => import("./key/new.ts")],
    show: ["Describe a key, without its private part", () => import("./key/show.ts")],
    convert: ["Write a key or a signature in another format", () => import("./key/convert.ts")],
    sign: ["Sign data with ECDSA", () => import("./key/sign.ts")],
    verify: ["Check an ECDSA signature", () => import("./key/verify.ts")],
    agree: ["Work out the ECDH secret shared with another key", () => import("./key/agree.ts")],
    export: ["Back up this machine's device key, encrypted", () => import("./key/export.ts")],
  },
};

export default group;
