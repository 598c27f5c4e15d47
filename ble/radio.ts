/** One advertisement, merged with its scan response. */
export interface Advert {
  /** What {@linkcode Radio.connect} takes. A device may change it. */
  readonly address: string;
  /** The advertised name, or null. */
  readonly name: string | null;
  /** Signal strength in dBm, or null. */
  readonly rssi: number | null;
  /** Lowercase, full-length service UUIDs. Empty when the driver cannot see them. */
  readonly services: readonly string[];
  /** The name of the adapter that heard it, when several listen. */
  readonly adapter?: string;
}

/** One of this machine's Bluetooth adapters. */
export interface AdapterInfo {
  /** Such as `hci0`. */
  readonly name: string;
  /** Its own Bluetooth address. */
  readonly address: string;
  /** `unused` is one that is on, while `LATCHKEY_ADAPTER` names another. */
  readonly state: "on" | "off" | "unused";
}

/** A GATT characteristic, by lowercase, full-length UUIDs. */
export interface Characteristic {
  /** The service that holds it. */
  readonly service: string;
  /** Its own UUID. */
  readonly characteristic: string;
}

/** A connection to one device. Failures are {@linkcode RadioError}s. */
export interface Link {
  /** The device's address. */
  readonly address: string;
  /** The largest write in bytes, or null. Adapters often report too little. */
  readonly maxWrite: number | null;
  /** Aborts, with a {@linkcode RadioError} as its reason, when the link ends for any cause. Pending calls then reject. */
  readonly closed: AbortSignal;
  /** Turns notifications or indications on. Several may be asked for at once. */
  subscribe(
    target: Characteristic,
    onValue: (data: Uint8Array) => void,
    options?: { readonly indicate?: boolean },
  ): Promise<void>;
  /** Writes with response. A value that the write causes may arrive before this resolves. */
  write(target: Characteristic, data: Uint8Array): Promise<void>;
  /** Ends the link. Never rejects. Once it resolves, no earlier write can still reach the device. */
  disconnect(): Promise<void>;
  /** Says that the device is one of ours, so that what the stack has learnt of it speeds up later links. Never rejects. */
  keep?(): Promise<void>;
}

/** A Bluetooth LE central. Failures are {@linkcode RadioError}s; an aborted `connect` rejects with the signal's reason. */
export interface Radio extends AsyncDisposable {
  /** Reports adverts until the signal aborts, then resolves. Rejects if the radio fails. Scans may overlap. */
  scan(onAdvert: (advert: Advert) => void, options: { readonly signal: AbortSignal }): Promise<void>;
  /**
   * Connects to a device that a scan has just seen, or takes over a link that a dead process left. Any other address
   * may fail with `not-found`. An address that this radio already has a link to fails with `failed`.
   */
  connect(address: string, options?: { readonly signal?: AbortSignal }): Promise<Link>;
  /**
   * Connects to a device that was kept, without waiting for a scan to see it. Fails at once with `not-found` when the
   * radio cannot, and `connect` is then the way.
   */
  redial?(address: string, options?: { readonly signal?: AbortSignal }): Promise<Link>;
  /** Undoes {@linkcode Link.keep}. */
  forget?(address: string): Promise<void>;
  /** This machine's adapters. Empty when the driver cannot tell. */
  adapters?(): Promise<AdapterInfo[]>;
  /** Drops every link and frees the radio. */
  close(): Promise<void>;
}

/** Why a radio call failed. `crashed` and `hung` are about the sidecar process. */
export type RadioErrorCode =
  | "no-adapter"
  | "adapter-off"
  | "denied"
  | "not-found"
  | "not-connected"
  | "unsupported"
  | "failed"
  | "crashed"
  | "hung";

/** A Bluetooth failure. The message names the cause and the cure. */
export class RadioError extends Error {
  /** Always `"RadioError"`. */
  override readonly name = "RadioError";
  /** The cause, for programs. */
  readonly code: RadioErrorCode;

  /** Makes an error with a stable code. */
  constructor(code: RadioErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}
