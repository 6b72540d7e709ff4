// Judges the first data of connections by a set of tests.
import { Attempt } from './attempt.ts';
import { regexSearch, textSearch } from './data-search.ts';
import type { DataSearch, OpenSearch } from './data-search.ts';
import { entryOf, FieldIndex } from './field-index.ts';
import { Findings } from './findings.ts';
import type { Questions } from './findings.ts';
import { KINDS, sidesOf } from './kinds.ts';
import { CONTENT_LIMITS, SIDES } from './model.ts';
import type { ContentTest, ContentType, Identifier, Side, Transport } from './model.ts';
import { DCE_RPC_DATAGRAMS, DCE_RPC_STREAM } from './protocols/dce-rpc.ts';
import { FTP, POP3 } from './protocols/ftp-pop3.ts';
import { MESSAGE_DATAGRAMS, MESSAGE_STREAM } from './protocols/messages.ts';
import { ONC_RPC_DATAGRAMS, ONC_RPC_STREAM } from './protocols/onc-rpc.ts';
import type { Protocol } from './protocols/protocol.ts';
import { QUIC } from './protocols/quic.ts';
import { SMTP } from './protocols/smtp.ts';
import { TLS } from './protocols/tls.ts';

/** Each one that a test needs reads a connection, until the bytes show that it is something else. */
const PROTOCOLS: Readonly<Record<Transport, readonly Protocol[]>> = {
  tcp: [TLS, MESSAGE_STREAM, SMTP, FTP, POP3, ONC_RPC_STREAM, DCE_RPC_STREAM],
  udp: [QUIC, MESSAGE_DATAGRAMS, ONC_RPC_DATAGRAMS, DCE_RPC_DATAGRAMS],
};

const SEARCHES = [
  ['text', textSearch],
  ['regex', regexSearch],
] as const;

/** The judge of one connection. */
export interface Scanner {
  /** The next bytes of a TCP stream, or one datagram. `data` is not kept. */
  feed(side: Side, data: Buffer): void;
  /** Places in the matcher's tests. It only grows. */
  readonly matched: ReadonlySet<number>;
  /** By place in the matcher's identifiers. */
  readonly identities: ReadonlyMap<number, string>;
  /** Nothing more can be found, or one side has sent all that is read. */
  readonly isDone: boolean;
}

interface SideSearch<Search> {
  readonly type: ContentType;
  readonly side: Side;
  readonly search: Search;
}

class ConnectionScanner implements Scanner {
  readonly matched: ReadonlySet<number>;
  readonly identities: ReadonlyMap<number, string>;
  private readonly positions: [number, number] = [0, 0];

  constructor(
    private readonly findings: Findings,
    private attempts: readonly Attempt[],
    private searches: readonly SideSearch<DataSearch>[],
  ) {
    this.matched = findings.matched;
    this.identities = findings.identities;
  }

  get isDone(): boolean {
    return this.attempts.length === 0 && this.searches.length === 0;
  }

  feed(from: Side, whole: Buffer): void {
    if (whole.length === 0 || this.isDone) return;
    const position = this.positions[from];
    const data = whole.subarray(0, CONTENT_LIMITS.sideBytes - position);
    this.positions[from] += data.length;
    for (const attempt of this.attempts) attempt.feed(from, data);
    for (const { side, search } of this.searches) if (side === from) search.feed(data, position);
    // Waiting for the other side as well would keep a whole download under inspection.
    const hasRoom = this.positions[from] < CONTENT_LIMITS.sideBytes;
    this.attempts = this.attempts.filter((attempt) => hasRoom && !attempt.isOver);
    this.searches = this.searches.filter(
      ({ type, side, search }) => hasRoom && !search.isOver && this.findings.wants(type, side),
    );
  }
}

export class Matcher {
  private readonly questions: Questions;
  private readonly searches: SideSearch<OpenSearch>[] = [];

  /** The tests must be free of the faults that check.ts finds. */
  constructor(tests: readonly ContentTest[], identifiers: readonly Identifier[]) {
    const sides = tests.map(sidesOf);
    const bySide = SIDES.map((side) => {
      const own = tests.map((test, place) => ({ test, place })).filter(({ place }) => sides[place]?.includes(side));
      const indexes = new Map<ContentType, FieldIndex>();
      const counts = new Map<ContentType, number>();
      for (const { test, place } of own) {
        const { comparison } = KINDS[test.type];
        counts.set(test.type, (counts.get(test.type) ?? 0) + 1);
        if (comparison !== 'text' && comparison !== 'regex')
          entryOf(indexes, test.type, () => new FieldIndex(comparison)).add(test, place);
      }
      for (const index of indexes.values()) index.finish();
      for (const [type, prepare] of SEARCHES)
        if (counts.has(type))
          this.searches.push({ type, side, search: prepare(own.filter(({ test }) => test.type === type)) });
      return { indexes, counts };
    });
    const [indexes, counts] = [bySide.map((one) => one.indexes), bySide.map((one) => one.counts)];
    this.questions = { tests, identifiers, sides, indexes, counts };
  }

  open(transport: Transport): Scanner {
    const findings = new Findings(this.questions);
    const attempts = PROTOCOLS[transport]
      .filter((protocol) => SIDES.some((side) => Attempt.isUseful(protocol, findings, side)))
      .map((protocol) => new Attempt(protocol, findings));
    const searches = this.searches.map((one) => ({ ...one, search: one.search(transport, findings.add) }));
    return new ConnectionScanner(findings, attempts, searches);
  }
}
