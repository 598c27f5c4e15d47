// The start of a connection, which takes nothing from the proxy's other clients: who it is, and what it can do.
import { VERSION } from "../../internal/version.ts";
import type { Connection } from "./connection.ts";
import { Feature, Id } from "./messages.ts";

const GREETING_LIMIT_MS = 8000;
const API = { major: 1, minor: 14 };
/** From this minor version, the feature flags have a message of their own, and may be missing from the info. */
const CAPABILITIES_FROM = 15;

export interface ProxyInfo {
  /** It is the same under each of the proxy's names and addresses. */
  readonly mac: string;
  readonly features: number;
}

/** Fails, and ends the connection, unless this is a proxy that can connect to a lock. */
export async function greet(connection: Connection): Promise<ProxyInfo> {
  const timer = setTimeout(
    () => connection.fail("unreachable", `no answer in ${GREETING_LIMIT_MS / 1000} s`),
    GREETING_LIMIT_MS,
  );
  try {
    await connection.ready();
    return await introduce(connection);
  } catch (error) {
    connection.end(error);
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

async function introduce(connection: Connection): Promise<ProxyInfo> {
  using _listening = connection.listen((id, fields) => {
    if (id === Id.helloReply && fields.uint(1) !== API.major) connection.fail("too-new", `version ${fields.uint(1)}`);
    if (id === Id.logInReply && fields.uint(1)) connection.fail("password");
  });
  const replies = Promise.all([connection.next(Id.helloReply), connection.next(Id.infoReply)]);
  connection.send(Id.hello, { 1: `Latchkey ${VERSION}`, 2: API.major, 3: API.minor });
  // Firmware before 2025.8 insists on this, and from 2025.10 does not answer it.
  connection.send(Id.logIn);
  connection.send(Id.info);
  const [hello, info] = await replies;

  let features = info.uint(15);
  if (features === 0 && hello.uint(2) >= CAPABILITIES_FROM) {
    const reply = connection.next(Id.capabilitiesReply);
    connection.send(Id.capabilities);
    features = (await reply).messages(1)[0]?.uint(1) ?? 0;
  }
  const firmware = `ESPHome ${info.text(4).slice(0, 32)}`;
  connection.trace(`is ${info.text(2).slice(0, 64)}, with ${firmware} and feature flags ${features}`);
  if (features === 0) throw connection.error("no-proxy", firmware);
  if (!(features & Feature.links)) throw connection.error("listens-only");
  if (!(features & Feature.connect && features & Feature.rawAdverts)) throw connection.error("too-old", firmware);
  // It goes into a file's name.
  return { mac: info.text(3).toUpperCase().replace(/[^\dA-F:]/g, "").slice(0, 17), features };
}
