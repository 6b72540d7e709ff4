// One row of the table, with names for its parts.
import { TCP_STATES, type TcpState } from '../../kernel/conntrack.ts';
import type { TcpEnd } from '../../kernel/tcp-reset.ts';
import { addressIn, familyIn, portIn, protocolIn, TUPLE } from '../../kernel/tuple.ts';
import type { Address, Family } from '../../net/address.ts';
import { CONNECTION_KINDS } from '../../net/applications.ts';
import { IP_PROTOCOL, PROTOCOLS_WITH_PORTS } from '../../net/header-fields.ts';
import { contains } from '../../net/ranges.ts';
import type { Placement } from './placement.ts';
import { NUMBER, tupleAt, WORD, type Table } from './table.ts';

/** Who sends: the end that opened the connection, or the other. */
export type Side = 0 | 1;
export const SIDES: readonly Side[] = [0, 1];

/** A pair of flags takes two bits. */
// prettier-ignore
export const FLAG = {
  replied: 1, connected: 2, related: 4, kernelCounts: 8, waiting: 16, sequenced: 32, acknowledging: 128,
  accounted: 512,
} as const;

export type State = Exclude<TcpState, 'none'> | 'one-way' | 'two-way';

const ESTABLISHED = TCP_STATES.indexOf('established');
const CLOSED = TCP_STATES.indexOf('closed');

/** It is good until the connection ends, which `isLive` tells. */
export class Connection {
  readonly serial: number;

  constructor(
    private readonly table: Table<Placement>,
    readonly row: number,
  ) {
    this.serial = table.serialOf(row);
  }

  get isLive(): boolean {
    return this.table.serialOf(this.row) === this.serial;
  }

  word(at: number): number {
    return this.table.words[this.row * WORD.size + at] as number;
  }

  setWord(at: number, value: number): void {
    this.table.words[this.row * WORD.size + at] = value;
  }

  number(at: number): number {
    return this.table.numbers[this.row * NUMBER.size + at] as number;
  }

  setNumber(at: number, value: number): void {
    this.table.numbers[this.row * NUMBER.size + at] = value;
  }

  has(flag: number): boolean {
    return (this.word(WORD.flags) & flag) !== 0;
  }

  flag(flag: number, isSet = true): void {
    this.setWord(WORD.flags, isSet ? this.word(WORD.flags) | flag : this.word(WORD.flags) & ~flag);
  }

  /** None until the connection has been classified. */
  get placement(): Placement | undefined {
    return this.table.extras[this.row];
  }

  set placement(placement: Placement | undefined) {
    this.table.extras[this.row] = placement;
  }

  /** The kernel's name for it. */
  get original(): Int32Array {
    return this.table.words.subarray(this.at(0), this.at(0) + TUPLE.words);
  }

  get protocol(): number {
    return protocolIn(this.table.words, this.at(0));
  }

  get family(): Family {
    return familyIn(this.table.words, this.at(0));
  }

  get isTcp(): boolean {
    return this.protocol === IP_PROTOCOL.tcp;
  }

  /** An end's own address, which is the one inside NAT. */
  address(side: Side): Address {
    return addressIn(this.table.words, 'src', this.at(side));
  }

  /** An IPv4 end's address. */
  addressWord(side: Side): number {
    return (this.table.words[this.at(side)] as number) >>> 0;
  }

  /** An end's port, or the identifier of ICMP. */
  portOrId(side: Side): number {
    return portIn(this.table.words, 'src', this.at(side));
  }

  port(side: Side): number | undefined {
    return contains(PROTOCOLS_WITH_PORTS, BigInt(this.protocol)) ? this.portOrId(side) : undefined;
  }

  icmpType(side: Side): number | undefined {
    return this.kind === 'icmp' ? portIn(this.table.words, 'dst', this.at(side)) >> 8 : undefined;
  }

  /** A side's packets as they arrive, before NAT. */
  end(side: Side): TcpEnd {
    const [{ words }, at] = [this.table, this.at(side)];
    return {
      src: addressIn(words, 'src', at),
      dst: addressIn(words, 'dst', at),
      srcPort: portIn(words, 'src', at),
      dstPort: portIn(words, 'dst', at),
      awaits: this.has(FLAG.acknowledging << side) ? this.word(WORD.acknowledged + side) : undefined,
    };
  }

  /** One of CONNECTION_KINDS. */
  get kind(): string | undefined {
    return CONNECTION_KINDS[this.word(WORD.kind) - 1];
  }

  set kind(kind: string | undefined) {
    this.setWord(WORD.kind, kind === undefined ? 0 : CONNECTION_KINDS.indexOf(kind) + 1);
  }

  /** None for a port that no application has. */
  get application(): string | undefined {
    const { kind } = this;
    return kind === 'tcp' || kind === 'udp' ? undefined : kind;
  }

  /** The last class that a side's packets pass. */
  className(side: Side): string | undefined {
    return this.placement?.classes.at(side)?.at(-1)?.name;
  }

  get elapsedSeconds(): number {
    return Math.max(0, Math.floor((Date.now() - this.number(NUMBER.startMs)) / 1000));
  }

  get state(): State {
    if (!this.isTcp) return this.has(FLAG.replied) ? 'two-way' : 'one-way';
    const state = TCP_STATES[this.word(WORD.tcpState)] ?? 'none';
    return state === 'none' ? 'syn-sent' : state;
  }

  /** A FIN or a RST has passed. */
  get isClosing(): boolean {
    const state = this.word(WORD.tcpState);
    return state > ESTABLISHED && state <= CLOSED;
  }

  /** Neither end has anything more to send. */
  get isOver(): boolean {
    return this.isClosing && (this.state === 'time-wait' || this.state === 'closed');
  }

  private at(side: Side): number {
    return tupleAt(2 * this.row + side);
  }
}
