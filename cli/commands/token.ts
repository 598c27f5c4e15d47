import type { Group } from "../command.ts";

const group: Group = {
  commands: {
    add: ["Make a token for the gateway, and show it once", () => import("./token/add.ts")],
    list: ["List the tokens and their rights", () => import("./token/list.ts")],
    revoke: ["End a token at once", () => import("./token/revoke.ts")],
  },
};

export default group;
