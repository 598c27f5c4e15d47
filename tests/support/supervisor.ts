// A stand-in for Home Assistant's Supervisor, on loopback: its MQTT service, and its ingress in front of the add-on.
import { createServer, request } from "node:http";

export const PREFIX = "/api/hassio_ingress/stand-in";
export const ANNA = { id: "a".repeat(32), name: "anna", displayName: "Anna Żak" };
export const BEN = { id: "b".repeat(32), name: "ben", displayName: "<i>Ben</i>" };
const TOKEN = "stand-in-token";

export async function startSupervisor(folder) {
  const server = createServer((incoming, outgoing) => {
    const send = (status, type, body) => void outgoing.writeHead(status, { "content-type": type }).end(body);
    if (incoming.url === "/services/mqtt") {
      supervisor.asked++;
      const status = incoming.headers.authorization !== `Bearer ${TOKEN}` ? 401 : supervisor.broker ? 200 : 400;
      const reply = status === 200 ? { result: "ok", data: supervisor.broker } : { result: "error" };
      return send(status, "application/json", JSON.stringify(reply));
    }
    if (!incoming.url.startsWith(`${PREFIX}/`)) {
      const frame = `<iframe src="${supervisor.url}${PREFIX}/" style="width:100%;height:95vh;border:0"></iframe>`;
      return send(200, "text/html", `<!DOCTYPE html><title>Home Assistant</title>${frame}`);
    }
    const { user } = supervisor;
    const headers = {
      ...Object.fromEntries(Object.entries(incoming.headers).filter(([name]) => !name.startsWith("x-remote-user"))),
      "x-ingress-path": PREFIX,
      "x-forwarded-proto": "http",
      ...user && {
        "x-remote-user-id": user.id,
        "x-remote-user-name": user.name,
        // The Supervisor writes UTF-8.
        "x-remote-user-display-name": String.fromCharCode(...new TextEncoder().encode(user.displayName)),
      },
    };
    const target = supervisor.addOnUrl + incoming.url.slice(PREFIX.length);
    const onward = request(target, { method: incoming.method, headers, agent: false }, (answer) => {
      outgoing.writeHead(answer.statusCode, answer.headers).flushHeaders();
      answer.on("error", () => outgoing.destroy()).pipe(outgoing);
    });
    onward.on("error", () => outgoing.headersSent ? outgoing.destroy() : send(502, "text/plain", "Bad Gateway"));
    outgoing.on("close", () => onward.destroy());
    incoming.pipe(onward);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `http://127.0.0.1:${server.address().port}`;

  const supervisor = {
    url,
    /** Who is signed in to Home Assistant. */
    user: ANNA,
    broker: undefined,
    asked: 0,
    addOnUrl: undefined,
    /** config.yaml's variables, with loopback for every address. */
    env: {
      LATCHKEY_ADD_ON: `${folder}/options.json`,
      LATCHKEY_INGRESS_PORT: "0",
      LATCHKEY_SUPERVISOR_URL: url,
      LATCHKEY_SUPERVISOR_ADDRESS: "127.0.0.1",
      SUPERVISOR_TOKEN: TOKEN,
    },
    /** What saving the Configuration tab does. */
    configure(options) {
      const defaults = { personal_key: "", owners: [], residents: [], mqtt_allow: ["lock", "unlock"] };
      Deno.writeTextFileSync(supervisor.env.LATCHKEY_ADD_ON, JSON.stringify({ ...defaults, ...options }));
    },
    fetch: (path, init) => fetch(`${url}${PREFIX}${path}`, init),
    [Symbol.asyncDispose]: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
  return supervisor;
}
