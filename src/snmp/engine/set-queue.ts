// Gives SETs their turns, and gives one that comes again the answer that it had.
import { createHash } from 'node:crypto';
import type { Accepted } from '../../config/evaluate.ts';
import { formatAddress } from '../../net/address.ts';
import { explain } from '../../net/refusal.ts';
import type { RefusedSet } from '../reports.ts';
import type { MibTree } from '../smi/tree.ts';
import type { Commit } from '../state/host.ts';
import type { Sources } from '../state/sources.ts';
import { VERSION, type Outcome } from '../wire/pdu.ts';
import { TIME_WINDOW_SECONDS, type Request } from './admission.ts';
import { SetError } from './edit.ts';
import type { Peer } from './listeners.ts';
import type { Principals } from './principals.ts';
import { applySet } from './sets.ts';

export const SET_LIMITS = { waiting: 32, remembered: 4096, retransmitSeconds: 60 };

type Verdict = Pick<Outcome, 'status' | 'index'>;

const digest = (...parts: (string | Buffer)[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest('base64');

export class SetQueue {
  lastRefused: RefusedSet | undefined;
  accepted = 0;
  refused = 0;
  private waiting = 0;
  /** Only one stands in the service's queue at a time, so that a flood of them cannot hold up the shell. */
  private last: Promise<unknown> = Promise.resolve();
  private readonly remembered = new Map<string, { until: number; verdict: Promise<Verdict> }>();

  constructor(
    private readonly tree: MibTree,
    private readonly sources: Sources,
    private readonly principals: () => Principals | undefined,
  ) {}

  /** Returns nothing for a request that is to be dropped. Its sender will try again. */
  submit(request: Request, datagram: Buffer, peer: Peer): Promise<Verdict> | undefined {
    const { principal, pdu, version } = request;
    if (!request.isAuthorized)
      return Promise.resolve(
        this.refuse(
          request,
          peer,
          new SetError('authorizationError', 'the address or the security level is not allowed', 0),
        ),
      );
    if (!principal.grant.mayWrite && pdu.bindings.length > 0) {
      if (version !== VERSION.v3) this.sources.statistics.add('snmpInBadCommunityUses');
      return Promise.resolve(this.refuse(request, peer, new SetError('noAccess', 'the access is read-only', 1)));
    }
    if (this.waiting >= SET_LIMITS.waiting) return undefined;
    // A retransmission of version 3 is a new message. A replay is the same one, from anywhere, for all of its window.
    const keys = [
      {
        key: digest(`${peer.address} ${peer.port} ${principal.label} ${pdu.id} `, pdu.encoded),
        seconds: SET_LIMITS.retransmitSeconds,
      },
    ];
    if (version === VERSION.v3) keys.push({ key: digest(datagram), seconds: 2 * TIME_WINDOW_SECONDS });
    const now = performance.now();
    const known = keys.map(({ key }) => this.remembered.get(key)).find((it) => it !== undefined && it.until > now);
    const verdict = known?.verdict ?? this.last.then(() => this.run(request, peer));
    if (known === undefined) this.last = verdict;
    for (const { key, seconds } of keys) {
      if (this.remembered.get(key)?.verdict === verdict) continue;
      this.remembered.delete(key);
      this.remembered.set(key, { until: now + seconds * 1000, verdict });
    }
    for (const key of this.remembered.keys())
      if (this.remembered.size <= SET_LIMITS.remembered || !this.remembered.delete(key)) break;
    this.waiting++;
    return verdict.finally(() => this.waiting--);
  }

  private async run(request: Request, peer: Peer): Promise<Verdict> {
    const { host, statistics } = this.sources;
    try {
      await host.transact((commit) => {
        // A commit may have come between the request and its turn.
        const principal = this.principals()?.successorOf(request.principal);
        if (!principal?.grant.mayWrite || !principal.admits(peer.address))
          throw new SetError('noAccess', 'the access has been withdrawn', 1);
        return applySet(request.pdu.bindings, principal.view, this.tree, this.sources, (next, at) =>
          this.commit(commit, next, at, principal.label, peer),
        );
      });
    } catch (error) {
      if (!(error instanceof SetError)) host.log.error(`SNMP: a SET failed: ${explain(error)}`);
      return this.refuse(request, peer, error instanceof SetError ? error : new SetError('genErr', explain(error), 1));
    }
    this.accepted++;
    statistics.add('snmpInTotalSetVars', request.pdu.bindings.length);
    return { status: 'noError', index: 0 };
  }

  private async commit(commit: Commit, next: Accepted, at: number, author: string, peer: Peer): Promise<void> {
    let hasBegun = false as boolean;
    const onBegin = (): void => void (hasBegun = true);
    try {
      await commit(next, { author, source: 'snmp', comment: `from ${formatAddress(peer.address)}`, onBegin });
    } catch (error) {
      if (!hasBegun) throw new SetError('inconsistentValue', explain(error), at);
      throw this.sources.host.isInForce
        ? new SetError('commitFailed', explain(error), at)
        : new SetError('undoFailed', explain(error), 0);
    }
  }

  private refuse(
    { pdu, principal }: Request,
    peer: Peer,
    { status, at: index = 1, message: reason }: SetError,
  ): Verdict {
    const oid = pdu.bindings[index - 1]?.oid;
    const leaf = oid && this.tree.holding(oid);
    const object = oid && (leaf ? [leaf.column.name, ...oid.slice(leaf.oid.length)] : oid).join('.');
    this.refused++;
    this.lastRefused = {
      time: new Date().toISOString(),
      by: principal.label,
      from: formatAddress(peer.address),
      object: object ?? null,
      status,
      reason,
    };
    return { status, index };
  }
}
