import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import { GatewayError } from "../errors.ts";
import { pemBlocks } from "../access/pem.ts";

/** A TLS identity, in PEM. */
export interface TlsOptions {
  /** The certificate, followed by its chain. */
  readonly cert: string;
  /** Its private key, not encrypted. */
  readonly key: string;
}

/** The pair in the one form that every runtime takes. A bad pair fails here, and not at each client's handshake. */
export function checkedTls({ cert, key }: TlsOptions): TlsOptions {
  const chain = pemBlocks(cert, "CERTIFICATE");
  const [keyBlock = ""] = ["", "EC ", "RSA "].flatMap((kind) => pemBlocks(key, `${kind}PRIVATE KEY`));
  const leaf = attempt(() => new X509Certificate(chain[0] ?? ""), 'The TLS certificate must be a PEM "CERTIFICATE".');
  const privateKey = attempt(() => createPrivateKey(keyBlock), 'The TLS key must be an unencrypted PEM "PRIVATE KEY".');
  if (!leaf.checkPrivateKey(privateKey)) {
    throw new GatewayError("invalid", "The TLS key does not belong to the first certificate. Give a matching pair.");
  }
  return { cert: chain.join(""), key: pkcs8(privateKey) };
}

function pkcs8(key: KeyObject): string {
  return key.export({ type: "pkcs8", format: "pem" }).toString();
}

function attempt<T>(read: () => T, complaint: string): T {
  try {
    return read();
  } catch {
    throw new GatewayError("invalid", complaint);
  }
}
