/** What goes wrong with a simulated lock. Set any at any time. A count goes down by one each time that it strikes. */
export interface SimFaults {
  /** Out of range: no adverts, no new link, and nothing gets through the links that are up. */
  away?: boolean;
  /** Connecting takes this long. */
  connectMs?: number;
  /** Each link drops after this long. */
  flapMs?: number;
  /** The link drops in place of the nth frame from now, counting both directions. */
  dropAtFrame?: number;
  /** The nth frame from now is lost, counting both directions. */
  loseFrame?: number;
  /** This many replies are lost. */
  loseReplies?: number;
  /** This many events are lost. */
  loseEvents?: number;
  /** A record waits up to 50 ms for one on the other characteristic to overtake it. */
  swapFrames?: boolean;
  /** Each frame from the lock arrives this many times. */
  copies?: number;
  /** Each record is followed by cleartext that claims "locked" and "busy". */
  forgeCleartext?: boolean;
  /** The largest write that the adapter reports. Default 244. */
  reportedMaxWrite?: number | null;
  /** The largest write that gets through. Default 244. */
  maxWrite?: number;
  /** It signs with a key that is not the lock's. */
  impostor?: boolean;
  /** This many hellos get alert 1. */
  refuseHellos?: number;
  /** Hellos get alert 2 until a signed time is set. */
  clockLost?: boolean;
  /** This many signed times are refused. */
  refuseTimes?: number;
  /** Hellos get alert 6. */
  factoryReset?: boolean;
  /** This many moves or log reads are answered "busy". */
  busy?: number;
  /** Moves are answered "no permission". */
  noPermission?: boolean;
  /** The motor starts this long after a move is accepted. */
  startMs?: number;
  /** Moves end in a jam. */
  jam?: boolean;
  /** Moves end in a motor time-out. */
  motorTimeout?: boolean;
  /** A move to where the bolt already is leaves the flag of an earlier jam or time-out set. */
  keepJamFlag?: boolean;
  /** The latch is held this long, in place of `pullMs`. A real lock can be set to 60,000. */
  holdMs?: number;
  /** Auto-lock starts just ahead of this many pull commands. */
  autoLockBeforePull?: number;
  /** It is not on a cylinder, so calibration does not start. */
  notMounted?: boolean;
  /** With auto-pull on, every unlock pulls, whatever its parameter. */
  alwaysAutoPull?: boolean;
  /** The door command gets no reply, as it may not on old firmware. */
  ignoreDoorCommand?: boolean;
}

type Count =
  | "dropAtFrame"
  | "loseFrame"
  | "loseReplies"
  | "loseEvents"
  | "refuseHellos"
  | "refuseTimes"
  | "busy"
  | "autoLockBeforePull";

/** Takes one off a count, and says what it was. */
export function countDown(faults: SimFaults, name: Count): number {
  const count = faults[name] ?? 0;
  if (count > 0) faults[name] = count - 1;
  return count;
}
