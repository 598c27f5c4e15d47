import type { Group } from "../command.ts";

const group: Group = {
  fallback: "list",
  commands: {
    "list": ["List the guests, users and tokens, with their last use", () => import("./people/list.ts")],
    "change": ["Change someone's rights, hours or uses", () => import("./people/change.ts")],
    "link": ["Give a guest a new link, as for a new phone", () => import("./people/link.ts")],
    "sign-out": ["End a user's sessions, or a guest's phone and link", () => import("./people/sign_out.ts")],
    "revoke": ["Remove someone at once", () => import("./people/revoke.ts")],
    "changes": ["Show who changed whose rights", () => import("./people/changes.ts")],
    "keep-history": ["Show or set for how long the history is kept", () => import("./people/keep_history.ts")],
  },
};

export default group;
