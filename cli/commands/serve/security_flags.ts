import { decodeText } from "../../../internal/text.ts";
import { jwtScheme, type Scheme, type TlsOptions } from "../../../server/mod.ts";
import { type Context, type Flags, type Input, UsageError } from "../../command.ts";
import { readSmallFile } from "../../files.ts";

export const SECURITY_FLAGS = {
  "tls-cert": { value: "FILE", help: "Serve HTTPS with this PEM certificate and its chain" },
  "tls-key": { value: "FILE", help: "The certificate's PEM private key" },
  "allow-host": {
    value: "NAME",
    multiple: true,
    help: "A public name of the gateway, for a proxy's page and for passwords without TLS",
  },
  "trust-proxy": {
    value: "ADDRESS",
    multiple: true,
    help: "Believe the X-Forwarded headers of the reverse proxy at this address or network",
  },
  "jwt-issuer": { value: "ISSUER", help: "Take JWTs from this issuer" },
  "jwt-audience": { value: "AUDIENCE", help: "The audience that they must name" },
  "jwt-algorithm": { value: "ALG", help: "The algorithm that they must use, as ES256 or RS256" },
  "jwt-key": { value: "FILE", help: "The issuer's public key in PEM or JWK, or the secret for HS256" },
  "jwt-jwks": { value: "URL", help: "The issuer's key set, in place of --jwt-key" },
} as const satisfies Flags;

type Given = Input<typeof SECURITY_FLAGS>["flags"];

export async function tlsFrom(flags: Given, context: Context): Promise<TlsOptions | undefined> {
  const { "tls-cert": cert, "tls-key": key } = flags;
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) throw new UsageError("TLS needs both --tls-cert and --tls-key.");
  return { cert: await readText(context, cert), key: await readText(context, key) };
}

export function hostsFrom(flags: Given): string[] {
  return flags["allow-host"].map((name) => {
    const host = /^[^\s/:@*]+$/.test(name) ? URL.parse(`http://${name}`)?.hostname : undefined;
    if (host) return host;
    throw new UsageError(`--allow-host takes one name such as door.example.org, with no port, not "${name}".`);
  });
}

export async function schemesFrom(flags: Given, context: Context): Promise<Scheme[]> {
  const { "jwt-issuer": issuer, "jwt-audience": audience, "jwt-algorithm": algorithm } = flags;
  const { "jwt-key": file, "jwt-jwks": jwks } = flags;
  if ((issuer ?? audience ?? algorithm ?? file ?? jwks) === undefined) return [];
  if (!issuer || !audience || !algorithm || (file === undefined) === (jwks === undefined)) {
    throw new UsageError("JWTs need --jwt-issuer, --jwt-audience, --jwt-algorithm, and --jwt-key or else --jwt-jwks.");
  }
  // The path stays out of messages: it may be the secret itself, given by mistake.
  const key = file === undefined ? undefined : await readText(context, file, "the --jwt-key file");
  return [await jwtScheme({ issuer, audience, algorithm, key, jwks })];
}

async function readText(context: Context, path: string, label?: string): Promise<string> {
  return decodeText(await readSmallFile(context, path, label));
}
