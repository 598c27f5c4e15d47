import http from "node:http";
import https from "node:https";
import { codeOf, messageOf } from "../../internal/text.ts";
import { command, integer } from "../command.ts";
import { gatewayPort } from "../config/address.ts";

const TIMEOUT_MS = 5000;

export default command({
  details: "It asks the gateway on this machine for /healthz, with or without TLS, and moves nothing. " +
    "It is the health check of a container, which has no curl.",
  flags: { port: { value: "PORT", help: "The gateway's port. Default: as in latchkey.toml, or 8080" } },
  async run({ flags }, context) {
    const port = flags.port === undefined ? gatewayPort(context.env) : integer("--port", flags.port, 1, 65_535);
    const url = await findGateway(port, context.signal);
    context.result({ url }, () => `The gateway answers on ${url}`);
  },
});

/** The URL at which a gateway answers on this port of this machine. */
export async function findGateway(port: number, signal: AbortSignal): Promise<string> {
  return await Promise.any(
    ["http", "https"].map((scheme) => ask(`${scheme}://127.0.0.1:${port}`, signal)),
  )
    .catch(({ errors: [cause] }: AggregateError) => {
      signal.throwIfAborted();
      const reason = codeOf(cause) === "ABORT_ERR" ? `nothing in ${TIMEOUT_MS / 1000} s` : messageOf(cause);
      throw new Error(`No gateway answers on port ${port} (${reason}). Start it, or name its port with --port.`);
    });
}

/** Gives `url` back if a gateway answers there. */
function ask(url: string, interrupt: AbortSignal): Promise<string> {
  const signal = AbortSignal.any([interrupt, AbortSignal.timeout(TIMEOUT_MS)]);
  // A certificate never names 127.0.0.1, and this request holds no secret.
  const options = { signal, agent: false, rejectUnauthorized: false };
  return new Promise((resolve, reject) => {
    (url.startsWith("https:") ? https : http).get(`${url}/healthz`, options, (response) => {
      response.destroy();
      const isGateway = response.statusCode === 200 && response.headers["content-type"]?.includes("json");
      if (isGateway) resolve(url);
      else reject(new Error(`it answers ${response.statusCode}, and not as a healthy gateway`));
    }).on("error", reject);
  });
}
