// The attempt to read one connection as one protocol.
import type { Places } from './field-index.ts';
import type { Findings } from './findings.ts';
import { REQUEST, SIDES } from './model.ts';
import type { Bytes, ContentType, Side } from './model.ts';
import type { Protocol, Reader, Report } from './protocols/protocol.ts';

export class Attempt {
  private readers: (Reader | undefined)[];
  private readonly isRecognised = [false, false];
  /** The matches that count only once the protocol is certain. */
  private unsure: Set<Places> | undefined;

  constructor(
    private readonly protocol: Protocol,
    private readonly findings: Findings,
  ) {
    this.readers = protocol.open(this.reportOf(0), this.reportOf(1));
  }

  static isUseful(protocol: Protocol, findings: Findings, side: Side): boolean {
    return (
      protocol.types.some((type) => findings.wants(type, side)) || findings.wantsIdentity(protocol.identifies ?? [])
    );
  }

  /** Whether nothing more can come of it. */
  get isOver(): boolean {
    if (this.unsure !== undefined && this.readers.length > 0) return false;
    return !SIDES.some((side) => this.readers[side] && Attempt.isUseful(this.protocol, this.findings, side));
  }

  feed(side: Side, data: Buffer): void {
    if (this.readers[side]?.(data) !== false) return;
    this.readers[side] = undefined;
    if (!this.isRecognised[side] && (side === REQUEST || this.protocol.needsBothSides)) this.readers = [];
  }

  private get isCertain(): boolean {
    return !this.protocol.needsBothSides || this.isRecognised.every(Boolean);
  }

  private readonly found = (places: Places): void => {
    if (this.isCertain) this.findings.add(places);
    else (this.unsure ??= new Set()).add(places);
  };

  private reportOf(side: Side): Report {
    return {
      recognise: () => {
        this.isRecognised[side] = true;
        if (!this.isCertain) return;
        this.unsure?.forEach(this.findings.add);
        this.unsure = undefined;
      },
      isRecognised: () => this.isRecognised[side] === true,
      field: (type: ContentType, text: Bytes, value = '') => this.findings.look(side, type, text, value, this.found),
      identity: (identifier, value) => this.findings.identify(identifier, value),
    };
  }
}
