import type { Group } from "../command.ts";

const group: Group = {
  commands: {
    add: ["Let a person sign in to the gateway with a password", () => import("./user/add.ts")],
    list: ["List the users and their rights", () => import("./user/list.ts")],
    password: ["Change a user's password, and sign the user out everywhere", () => import("./user/password.ts")],
    remove: ["Remove a user at once", () => import("./user/remove.ts")],
  },
};

export default group;
