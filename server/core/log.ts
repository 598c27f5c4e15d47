/** Where the gateway reports. Neither the message nor the fields ever hold a secret. */
export type Log = (level: "info" | "warn" | "error", message: string, fields?: Record<string, unknown>) => void;
