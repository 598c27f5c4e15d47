import { isIPv6 } from "node:net";
import { hostname, networkInterfaces } from "node:os";
import type { Env } from "../../internal/env.ts";
import { integer, UsageError } from "../command.ts";
import { fromEnvironment } from "./shared.ts";

/** The host's own ends of networks for containers and virtual machines, which no phone can reach. */
const VIRTUAL_INTERFACE = /^(docker|br-|veth|virbr|podman|cni|lxc|hassio)/;

/** The port on which the gateway listens, by a command's environment. */
export function gatewayPort(env: Env): number {
  return integer("The gateway's port", fromEnvironment("port", env) ?? "8080", 0, 65_535);
}

/** The address at which people reach the gateway's page, by a command's environment. It ends with a slash. */
export function pageUrl(env: Env): string {
  const given = fromEnvironment("public-url", env);
  if (given) return checkedUrl("public-url", given);
  const listensOn = fromEnvironment("host", env)?.trim() ?? "127.0.0.1";
  const host = /^(0\.0\.0\.0|\[?::\]?)$/.test(listensOn) ? addressOnNetwork() : listensOn;
  const scheme = fromEnvironment("tls-cert", env) ? "https" : "http";
  return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${gatewayPort(env)}/`;
}

/** An address for people, ending with a slash. */
export function checkedUrl(setting: string, text: string): string {
  const url = URL.parse(text.trim());
  if (url && /^https?:$/.test(url.protocol) && !(url.username || url.password || url.search || url.hash)) {
    return url.origin + url.pathname.replace(/\/?$/, "/");
  }
  throw new UsageError(`${setting} takes the page's address, such as https://door.example.org/.`);
}

function addressOnNetwork(): string {
  const addresses = Object.entries(networkInterfaces())
    .flatMap(([name, addresses = []]) => VIRTUAL_INTERFACE.test(name) ? [] : addresses);
  return addresses.find(({ family, internal }) => family === "IPv4" && !internal)?.address ?? hostname();
}
