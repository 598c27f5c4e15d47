import { assert } from "../../support/assert.ts";

/** Adds an administrator to a site, with ways to use the API as them. */
export function administrator(site, grant = {}) {
  const token = site.token({ actions: ["read", "lock", "unlock", "open", "admin"], ...grant });
  async function send(method, path, body) {
    const as = { authorization: `Bearer ${token}` };
    const response = await site.send(method, path, { as, body: body && JSON.stringify(body) });
    assert.ok(response.ok, await response.clone().text());
    return response.status === 204 ? null : await response.json();
  }
  return {
    token,
    send,
    person: async (name) => (await send("GET", "/api/people")).find((person) => person.name === name),
    change: (name, rights) => send("PATCH", `/api/people?id=guest:${name}`, rights),
    /** Gives the guest's token. */
    async admit(name, rights) {
      const { link } = await send("POST", "/api/invitations", { name, url: "http://door.test/", ...rights });
      const as = { authorization: `Bearer ${link.split("#invite=")[1]}` };
      return (await (await site.send("POST", "/api/invitation", { as })).json()).token;
    },
  };
}
