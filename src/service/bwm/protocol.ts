// What the service says of `bwm`.
import type { InspectionCounts } from '../../monitor/bwm/inspector.ts';
import type { AclCounts, RuleFigures, RuleStatistics } from '../../monitor/bwm/reports.ts';
import type { PolicyState } from '../protocol.ts';

export type { AclCounts, RuleFigures };

/** Its counts are for all ports together, and without its children. */
export interface RuleReport extends RuleStatistics {
  readonly name: string;
  readonly parent: string | null;
  readonly action: string;
  /** -1 is real-time, and 8 is for what no rule matches. */
  readonly priority: number;
  readonly guaranteed: number;
  /** The most that it can reach on its fastest port. */
  readonly ceiling: number;
  readonly packets: number;
  readonly bytes: number;
  readonly droppedPackets: number;
}

export interface AclReport {
  readonly isLearning: boolean;
  readonly periodSeconds: number;
  readonly policies: readonly {
    readonly name: string;
    readonly action: string;
    readonly total: AclCounts;
    readonly lastPeriod: AclCounts | null;
  }[];
}

export interface BwmReport {
  /** Null without the section. */
  readonly mode: string | null;
  readonly scheduler: string;
  readonly borrowing: boolean;
  /** Null while no statistics are kept. */
  readonly periodSeconds: number | null;
  readonly ports: readonly {
    readonly name: string;
    readonly state: PolicyState;
    readonly bandwidth: number;
    readonly measuredRate: number;
  }[];
  /** Depth first. */
  readonly rules: readonly RuleReport[];
  readonly backlogPackets: number;
  readonly redDroppedPackets: number;
  /** Null while no rule reads data. */
  readonly content: (InspectionCounts & { readonly reading: number }) | null;
  readonly acl: AclReport | null;
}
