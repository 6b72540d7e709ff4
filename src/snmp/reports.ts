// What the service reports of its SNMP agent.

export interface RefusedSet {
  /** ISO 8601. */
  readonly time: string;
  /** A user, or a community by its place in the list. */
  readonly by: string;
  readonly from: string;
  /** The name and the index of the binding that was blamed. */
  readonly object: string | null;
  readonly status: string;
  readonly reason: string;
}

export interface NotifyReport {
  readonly name: string;
  readonly to: string;
  readonly version: string;
  readonly inform: boolean;
  /** Datagrams, with those that were repeated. */
  readonly sent: number;
  readonly acknowledged: number;
  readonly waiting: number;
  readonly lost: number;
}

export interface WaitingChain {
  readonly module: string;
  readonly interface: string;
  readonly direction: string;
  readonly reason: string;
}

export interface SnmpReport {
  readonly enabled: boolean;
  readonly listen: readonly string[];
  /** In hexadecimal. */
  readonly engineId: string | null;
  readonly boots: number;
  readonly uptimeSeconds: number;
  /** By the names of their objects. */
  readonly counters: Readonly<Record<string, number>>;
  readonly sets: { readonly accepted: number; readonly refused: number };
  readonly lastRefusedSet: RefusedSet | null;
  /** Rows that a manager has made, and not yet activated. */
  readonly draftRows: number;
  /** The rows of BWM-MIB's draft that differ from what runs. */
  readonly bwmDraftRows: number;
  /** The DiffServ data paths whose rows are not complete, and so not in force. */
  readonly waitingChains: readonly WaitingChain[];
  /** How often the agent has read the classes' counters from the kernel. */
  readonly classReadings: number;
  readonly notify: readonly NotifyReport[];
}
