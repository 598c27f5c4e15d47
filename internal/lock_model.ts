// What differs between the models of lock, for the library and the command line alike.

/** A GO runs on replaceable batteries, and has no charger. Its serial has 04 as the fifth and sixth digits. */
export function isGo(serial: string): boolean {
  return serial.slice(4, 6) === "04";
}

export const GO_AFTER_NEW_BATTERIES = "If the batteries were just changed, press the lock's button once: that " +
  "restores a GO's calibration.";
