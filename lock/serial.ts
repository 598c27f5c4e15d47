const SERIAL = /^(\d{8})-?(\d{6})$/;
const SERIAL_UUID = /^(\d{4})0000-(\d{4})-(\d{4})-(\d{2})00-/;

/** A serial number in its usual form, `24310217-004711`, from one with or without the dash. Null for other text. */
export function parseSerial(text: string): string | null {
  const match = SERIAL.exec(text.trim());
  return match && `${match[1]}-${match[2]}`;
}

/** The serial number that a lock advertises as a service UUID. The last group is ignored: some locks put a MAC there. */
export function advertisedSerial(services: readonly string[]): string | null {
  for (const uuid of services) {
    const digits = SERIAL_UUID.exec(uuid)?.slice(1).join("");
    // A standard 16-bit service, 0000xxxx-0000-1000-8000-…, can have the same shape.
    if (digits && !uuid.startsWith("0000")) return parseSerial(digits);
  }
  return null;
}
