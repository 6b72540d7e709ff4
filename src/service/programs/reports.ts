export interface LeaseReport {
  readonly address: string;
  readonly mac: string;
  /** Its reservation's, or the one that the client gave. */
  readonly name: string | null;
  /** Null if the address is in no subnet that is served now. */
  readonly interface: string | null;
  readonly reserved: boolean;
  /** ISO 8601; null for never. */
  readonly expires: string | null;
}

export interface ProgramReport {
  readonly program: string;
  /** Set where each interface has a process of its own. */
  readonly interface: string | null;
  /** Set where each address family has one, too. */
  readonly family: 4 | 6 | null;
  /** `waiting` for its interface, or `restarting` after it ended by itself. */
  readonly state: 'running' | 'waiting' | 'restarting';
  readonly pid: number | null;
  /** How often it has ended by itself with these settings. */
  readonly restarts: number;
  /** Why it last did. */
  readonly complaint: string | null;
}
