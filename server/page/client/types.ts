// What the page reads of the gateway's answers. /openapi.json has them whole. Times are ISO 8601.

export type Move = "lock" | "unlock" | "open";
export type Action = Move | "status" | "read" | "admin";

export interface Status {
  readonly serial: string;
  readonly name: string;
  readonly connected: boolean;
  readonly state: string;
  readonly jammed: boolean;
  readonly door: "open" | "closed" | null;
  readonly battery: {
    readonly level: number | null;
    readonly charging: boolean;
  };
  readonly rssi: number | null;
  readonly certificateExpiresAt: string;
  readonly problem: { readonly message: string } | null;
}

/** The names of the doors, by serial. */
export type DoorNames = ReadonlyMap<string, string>;

export type GatewayEvent =
  | { readonly type: "snapshot"; readonly locks: readonly Status[] }
  | { readonly type: "removed"; readonly serial: string }
  /** One of many types, which all carry the whole status. */
  | { readonly type: "state"; readonly status: Status };

/** Whether someone is admitted now. */
export interface Access {
  readonly refusal:
    | "not-started"
    | "outside-hours"
    | "used-up"
    | "clock-untrusted"
    | "expired"
    | null;
  readonly message: string | null;
  readonly nextAt: string | null;
  readonly until: string | null;
}

export interface Rights {
  readonly actions: readonly Action[];
  readonly locks: readonly string[] | null;
  readonly expiresAt: string | null;
  readonly startsAt?: string | null;
  readonly hours?: string | null;
  readonly timeZone?: string | null;
  readonly usesLeft?: number | null;
  readonly access?: Access;
}

export interface Caller extends Rights {
  /** With its kind, as `guest:Anna`. */
  readonly name: string;
}

export interface InvitationPreview extends Rights {
  readonly name: string;
  readonly doors: readonly string[];
}

export interface Person extends Rights {
  readonly id: string;
  readonly kind: "guest" | "user" | "token" | "bridge";
  readonly name: string;
  readonly lastUsedAt: string | null;
  readonly signedIn: boolean | null;
  readonly linkExpiresAt: string | null;
  readonly manageable: boolean;
}

export interface Invitation {
  readonly link: string;
  /** A `data:` URL. */
  readonly qr: string;
  readonly linkExpiresAt: string;
  readonly person: Person;
}

export interface HistoryEntry {
  readonly id: number;
  readonly at: string;
  readonly serial: string | null;
  readonly kind: "move" | "refusal" | "event" | "change";
  readonly what: string;
  readonly by: string | null;
  readonly outcome: string | null;
  readonly whoName?: string | null;
  readonly client?: string | null;
  readonly subject?: string | null;
  readonly detail?: string | null;
}

/** A number by which a lock says who opened it. */
export interface Opener {
  readonly kind: "user" | "pin" | "keypad";
  readonly id: number;
  readonly name: string | null;
  readonly source: "owner" | "cloud" | null;
}

export interface HealthProblem {
  readonly code: string;
  readonly serial: string | null;
  readonly cause: string;
  readonly cure: string;
  readonly since: string;
}

export interface Health {
  readonly problems: readonly HealthProblem[];
}
