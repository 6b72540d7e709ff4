// Decides whether a datagram is a request from someone who may ask, and how its response is to be wrapped.
import type { Address } from '../../net/address.ts';
import type { MibTree } from '../smi/tree.ts';
import type { Sources } from '../state/sources.ts';
import { MALFORMED, MAX_INT32, Reader, TAG, Writer } from '../wire/ber.ts';
import {
  COMMUNITY_HEADING_BYTES,
  communityMessage,
  MAX_MESSAGE_BYTES,
  payloadOf,
  PDU,
  PDU_HEADING_BYTES,
} from '../wire/pdu.ts';
import { readPdu, STATUSES, succeeded, VERSION, type Payload, type Pdu } from '../wire/pdu.ts';
import {
  envelopeBytes,
  FLAG,
  isAuthentic,
  LEVEL_FLAGS,
  readHeader,
  readScoped,
  readSecurity,
} from '../wire/usm-message.ts';
import { USM, usmMessage, type Envelope, type Header, type Scoped, type Sealed } from '../wire/usm-message.ts';
import type { Principal, Principals, User } from './principals.ts';
import { writeInstance } from './reads.ts';
import type { Statistic } from './statistics.ts';

export const TIME_WINDOW_SECONDS = 150;
const REQUESTS: readonly number[] = [PDU.get, PDU.getNext, PDU.getBulk, PDU.set];
const REPORT_BYTES = 64;

export interface Request {
  readonly version: number;
  readonly pdu: Pdu;
  readonly principal: Principal;
  /** False for a genuine user from the wrong address, or at too low a level of security. */
  readonly isAuthorized: boolean;
  /** The most bytes of bindings that a response can carry. */
  readonly room: number;
  readonly wrap: (payload: Payload) => Buffer;
}

/** Ends the handling of a message of version 3, with the counter to report. */
interface Fault {
  readonly statistic: Statistic;
  /** Set if the report is to be signed. */
  readonly user?: User;
  readonly pdu?: Pdu | undefined;
}

export class Admission {
  constructor(
    private readonly tree: MibTree,
    private readonly sources: Sources,
    private readonly principals: () => Principals,
    private readonly onImpostor: (source: Address, what: string) => void,
  ) {}

  /** Returns a request, a report to send back, or nothing. */
  admit(datagram: Buffer, source: Address): Request | Buffer | undefined {
    this.sources.statistics.add('snmpInPkts');
    try {
      const message = new Reader(datagram).enterLast();
      const version = message.integer();
      if (version === VERSION.v3) return this.underUsm(message, source);
      if (version === VERSION.v1 || version === VERSION.v2c) return this.underCommunity(message, version, source);
      this.sources.statistics.add('snmpInBadVersions');
    } catch (error) {
      if (error !== MALFORMED) throw error;
      this.sources.statistics.add('snmpInASNParseErrs');
    }
    return undefined;
  }

  private isRequest({ type, status }: Pdu): boolean {
    this.sources.statistics.addPdu('in', type, type === PDU.response ? STATUSES[status] : undefined);
    return REQUESTS.includes(type);
  }

  private underCommunity(message: Reader, version: number, source: Address): Request | undefined {
    const { statistics } = this.sources;
    const [community, pdu] = [message.octets(), readPdu(message)];
    const isTooNew = pdu.type > PDU.set || pdu.bindings.some(({ tag }) => tag === TAG.counter64);
    if (version === VERSION.v1 && isTooNew) throw MALFORMED;
    const principal = this.principals().community(community);
    if (!principal?.admits(source)) {
      statistics.add('snmpInBadCommunityNames');
      this.onImpostor(source, principal ? `${principal.label} from outside its addresses` : 'an unknown community');
      return undefined;
    }
    if (!this.isRequest(pdu)) {
      statistics.add('snmpUnknownPDUHandlers');
      return undefined;
    }
    const room = MAX_MESSAGE_BYTES - COMMUNITY_HEADING_BYTES - community.length - PDU_HEADING_BYTES;
    return {
      version,
      pdu,
      principal,
      isAuthorized: true,
      room,
      wrap: (it) => communityMessage(version, community, it),
    };
  }

  private underUsm(message: Reader, source: Address): Request | Buffer | undefined {
    const header = readHeader(message);
    const level = header.flags & LEVEL_FLAGS;
    if (header.model !== USM || level === FLAG.privacy) {
      this.sources.statistics.add(header.model === USM ? 'snmpInvalidMsgs' : 'snmpUnknownSecurityModels');
      return undefined;
    }
    const sealed = readSecurity(message);
    const plain = level & FLAG.privacy ? undefined : readScoped(message, sealed);
    const found = this.unseal(message, level, sealed, plain, source);
    if ('statistic' in found) return this.report(header, sealed, { pdu: plain?.pdu, ...found });
    const { user, pdu } = found;
    const envelope = this.envelope(header, sealed, level, user);
    const wanted = user.credentials.privacy ? LEVEL_FLAGS : FLAG.auth;
    return {
      version: VERSION.v3,
      pdu,
      principal: user,
      isAuthorized: level === wanted && user.admits(source),
      room: Math.min(header.mostBytes, MAX_MESSAGE_BYTES) - envelopeBytes(envelope) - PDU_HEADING_BYTES,
      wrap: (payload) => usmMessage(envelope, payload),
    };
  }

  /** The steps of RFC 3414, section 3.2. */
  private unseal(
    message: Reader,
    level: number,
    sealed: Sealed,
    plain: Scoped | undefined,
    source: Address,
  ): Fault | { user: User; pdu: Pdu } {
    const { engine } = this.sources;
    if (!sealed.engineId.equals(engine.id)) return { statistic: 'usmStatsUnknownEngineIDs' };
    const user = this.principals().user(sealed.user);
    if (user === undefined) {
      this.onImpostor(source, 'an unknown user');
      return { statistic: 'usmStatsUnknownUserNames' };
    }
    if (level & FLAG.privacy && !user.credentials.privacy) return { statistic: 'usmStatsUnsupportedSecLevels' };
    if (level & FLAG.auth) {
      if (!isAuthentic(message.bytes, sealed, user.keys)) {
        this.onImpostor(source, `a wrong password for ${user.label}`);
        return { statistic: 'usmStatsWrongDigests' };
      }
      const { boots, seconds } = engine.time;
      const isTimely =
        boots < MAX_INT32 && sealed.boots === boots && Math.abs(sealed.seconds - seconds) <= TIME_WINDOW_SECONDS;
      if (!isTimely) return { statistic: 'usmStatsNotInTimeWindows', user };
    }
    let scoped;
    try {
      scoped = plain ?? readScoped(message, sealed, user.keys);
    } catch (error) {
      if (error !== MALFORMED) throw error;
      return { statistic: 'usmStatsDecryptionErrors' };
    }
    const { contextEngineId, context, pdu } = scoped;
    const isOurs = this.isRequest(pdu) && (contextEngineId.length === 0 || contextEngineId.equals(engine.id));
    if (isOurs && context.length === 0) return { user, pdu };
    return {
      statistic: isOurs ? 'snmpUnknownContexts' : 'snmpUnknownPDUHandlers',
      pdu,
      ...(level & FLAG.auth && { user }),
    };
  }

  private envelope({ id }: Header, { user: name }: Sealed, flags: number, user: User | undefined): Envelope {
    const { id: engineId, time } = this.sources.engine;
    return {
      id,
      flags,
      engineId,
      contextEngineId: engineId,
      ...time,
      user: name,
      keys: flags ? user?.keys : undefined,
    };
  }

  private report(header: Header, sealed: Sealed, { statistic, user, pdu }: Fault): Buffer | undefined {
    const { statistics } = this.sources;
    statistics.add(statistic);
    // Answering a report or a response could go on for ever.
    const isConfirmed = pdu === undefined || [...REQUESTS, PDU.inform].includes(pdu.type);
    if (!(header.flags & FLAG.reportable) || !isConfirmed) return undefined;
    const writer = new Writer(REPORT_BYTES);
    writeInstance(writer, this.tree.named(statistic), [0], statistics.get(statistic));
    statistics.addPdu('out', PDU.report);
    const payload = payloadOf(PDU.report, pdu?.id ?? MAX_INT32, succeeded(writer.from()));
    return usmMessage(this.envelope(header, sealed, user ? FLAG.auth : 0, user), payload);
  }
}
